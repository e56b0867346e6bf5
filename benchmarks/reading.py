"""How long a case with a million rows of demand takes to load and check, beside a bare parse of the same file.

python benchmarks/reading.py [ROWS]
"""

import sys
import tempfile
import time
from collections.abc import Callable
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
