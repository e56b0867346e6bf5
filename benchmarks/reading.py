"""How long a case with a million rows of demand takes to load and check, beside a bare parse of the same file, and
how time and memory grow with products that each use few of the lanes.

python benchmarks/reading.py [ROWS]
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook

from scenarios.case import Case
from scenarios.loading import load_case
from scenarios.resolve import network_of

PRODUCTS, PERIODS = 20, 50


def frames(rows: int) -> dict[str, pd.DataFrame]:
    markets = [f"Märkt {at}" for at in range(max(rows // (PRODUCTS * PERIODS), 1))]
    products = [f"Product {at}" for at in range(PRODUCTS)]
    keys = pd.MultiIndex.from_product([markets, products, range(1, PERIODS + 1)], names=["market", "product", "period"])
    demand = keys.to_frame(index=False)
    demand["quantity"] = np.random.default_rng(1).integers(0, 1_000_000, len(demand)) / 100
    return {
        "products": pd.DataFrame({"product": products}),
        "sites": pd.DataFrame({"site": ["Works", "Depot"], "type": ["plant", "warehouse"]}),
        "markets": pd.DataFrame({"market": markets}),
        "lanes": pd.DataFrame({"from": ["plant", "warehouse"], "to": ["warehouse", "market"], "unit_cost": [1, 2]}),
        "demand": demand,
    }


def assortment(count: int) -> dict[str, pd.DataFrame]:
    """Each product is made at 2 of 4 plants and sold in 3 of `count` / 10 markets, through any of 10 warehouses."""
    random, products = np.random.default_rng(1), [f"Item {at}" for at in range(count)]
    plants, markets = [f"Works {at}" for at in range(4)], [f"Zone {at}" for at in range(count // 10)]
    made = [(site, product, 1000, 50) for product in products for site in random.choice(plants, 2, replace=False)]
    sold = [(market, product, 30) for product in products for market in random.choice(markets, 3, replace=False)]
    sites = [(site, "plant") for site in plants] + [(f"Depot {at}", "warehouse") for at in range(10)]
    return {
        "products": pd.DataFrame({"product": products}),
        "sites": pd.DataFrame(sites, columns=["site", "type"]),
        "markets": pd.DataFrame({"market": markets}),
        "operations": pd.DataFrame(
            [("plant", None, 0, None), *made], columns=["site", "product", "capacity", "production_cost"]
        ),
        "lanes": pd.DataFrame({"from": ["plant", "warehouse"], "to": ["warehouse", "market"], "unit_cost": [1, 2]}),
        "demand": pd.DataFrame(sold, columns=["market", "product", "quantity"]),
    }


def many_products() -> None:
    print("\n| products | lanes x products | pairs in use | CPU s | peak MB |\n|---|---|---|---|---|")
    for count in (1000, 10_000):
        load = partial(Case.from_frames, {"periods": 12}, **assortment(count))
        tracemalloc.start()
        network, peak = network_of(load()), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        every, used = len(network.lanes.origin) * count, len(network.arcs.lane)
        print(f"| {count:,} | {every:,} | {used:,} | {seconds(load):.2f} | {peak / 1e6:.0f} |")


def seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def main(rows: int) -> None:
    tables = frames(rows)
    case, demand = Case.from_frames(**tables), tables["demand"]
    print(f"| {len(demand):,} rows as | load and check, CPU s | bare parse, CPU s | ratio |\n|---|---|---|---|")

    def measure(form: str, path: Path, bare: Callable[[], object]) -> None:
        def load() -> None:
            assert np.array_equal(network_of(load_case(path)).demand.ravel(), demand["quantity"])

        ours, theirs = seconds(load), seconds(bare)
        print(f"| {form} | {ours:.1f} | {theirs:.2f} | {ours / theirs:.1f} |", flush=True)

    with tempfile.TemporaryDirectory() as scratch:
        folder = case.save(Path(scratch) / "case")
        file = folder / "demand.csv"
        measure("clean CSV", folder, lambda: pd.read_csv(file))
        form = {"sep": ";", "decimal": ",", "encoding": "cp1252"}
        demand.to_csv(file, index=False, **form)
        measure("CSV with semicolons, decimal commas, cp1252", folder, lambda: pd.read_csv(file, **form))
        book = case.save(Path(scratch) / "case.xlsx")
        measure("workbook", book, lambda: CalamineWorkbook.from_path(book).get_sheet_by_name("demand").to_python())


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
    many_products()
