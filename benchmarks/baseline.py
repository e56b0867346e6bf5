"""How long `twin baseline` takes on a million shipment lines, and in how much memory. The targets are 30 s and 1 GB.

python benchmarks/baseline.py [LINES] [FOLDER]   FOLDER keeps the illustrative case and its results

The case has only products, sites, markets and operations: its demand and lanes are derived from the lines.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

TARGET_SECONDS = 30
TARGET_MEGABYTES = 1000
PLANTS, WAREHOUSES, CANDIDATES, MARKETS, PRODUCTS = 3, 6, 2, 100, 10


def write_case(folder: Path, lines: int) -> None:
    """A year in which a fifth of the orders left from the wrong warehouse."""
    rng, sites = np.random.default_rng(0), PLANTS + WAREHOUSES + CANDIDATES
    counts = {"Plant": PLANTS, "Depot": WAREHOUSES + CANDIDATES, "Town": MARKETS}
    names = np.array([f"{kind} {at + 1}" for kind, count in counts.items() for at in range(count)])
    places = pd.DataFrame({"lat": rng.uniform(44, 54, len(names)), "lon": rng.uniform(0, 22, len(names))})
    km = np.hypot(*(scale * np.subtract.outer(*[places[c].to_numpy()] * 2) for c, scale in (("lat", 111), ("lon", 73))))
    products, kg = np.array([f"Item {at + 1}" for at in range(PRODUCTS)]), rng.uniform(1, 12, PRODUCTS).round(1)

    count = lines // 2
    market, product = sites + rng.integers(MARKETS, size=count), rng.integers(PRODUCTS, size=count)
    nearest = km[PLANTS : PLANTS + WAREHOUSES].argmin(axis=0)[market]
    depot = PLANTS + np.where(rng.random(count) < 0.2, rng.integers(WAREHOUSES, size=count), nearest)
    origin, destination = np.r_[product % PLANTS, depot], np.r_[depot, market]
    day, product, quantity = (
        np.tile(each, 2) for each in (rng.integers(365, size=count), product, rng.poisson(3, count) + 1)
    )
    rate = (0.3 + 0.0004 * km[origin, destination] * kg[product]) * np.where(origin < PLANTS, 0.4, 1)
    freight = (quantity * rate * rng.lognormal(0, 0.1, len(rate))).round(2)
    scale = lines / 1e6
    tables = {
        "products": pd.DataFrame({"product": products, "weight_kg": kg}),
        "sites": places[:sites].assign(
            site=names[:sites],
            type=["plant"] * PLANTS + ["warehouse"] * (sites - PLANTS),
            existing=["yes"] * (sites - CANDIDATES) + ["no"] * CANDIDATES,
            fixed_cost=scale * np.r_[[40_000] * PLANTS, [9_000] * (sites - PLANTS)],
            opening_cost=scale * 20_000,
            closing_cost=scale * np.r_[[900_000] * PLANTS, [15_000] * (sites - PLANTS)],
        ),
        "markets": places[sites:].assign(market=names[sites:]),
        "operations": pd.DataFrame(
            {"site": ["plant", "warehouse"], "production_cost": [6, None], "holding_cost": [None, 0.2]}
        ),
        "shipments": pd.DataFrame(
            {
                "date": np.datetime64("2026-01-01") + day,
                "from": names[origin],
                "to": names[destination],
                "product": products[product],
                "quantity": quantity,
                "freight_cost": freight,
            }
        ),
        "actual_costs": pd.DataFrame(
            {
                "component": ["Freight", "Production", "Fixed"],
                "amount": [1.03 * freight.sum(), 3.02 * quantity.sum(), 2.15e6 * scale],
            }
        ),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)


def measured(*arguments: str) -> tuple[float, float]:
    """The processor seconds and the peak megabytes of a Python process, imports included."""
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(arguments)} failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def main() -> None:
    lines = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[2] if len(sys.argv) > 2 else scratch)
        case = folder / "case"
        # In a process of its own, since a child's peak memory starts from its parent's.
        measured(
            "-c",
            f"import runpy, pathlib; runpy.run_path({__file__!r})['write_case'](pathlib.Path({str(case)!r}), {lines})",
        )
        command = ["-m", "twin", "baseline", str(case), "--out", str(folder / "results"), "--overwrite"]
        rows = {
            "`pandas.read_csv` alone": measured(
                "-c", f"import pandas; pandas.read_csv({str(case / 'shipments.csv')!r})"
            ),
            "`twin baseline --no-report`": measured(*command, "--no-report"),
            "`twin baseline`": measured(*command),
        }
    print(f"| {lines:,} lines | processor time | of the target | memory | of the target |\n|---|---|---|---|---|")
    for name, (seconds, megabytes) in rows.items():
        shares = seconds / TARGET_SECONDS, megabytes / TARGET_MEGABYTES
        print(f"| {name} | {seconds:.1f} s | {shares[0]:.0%} | {megabytes:,.0f} MB | {shares[1]:.0%} |")


if __name__ == "__main__":
    main()
