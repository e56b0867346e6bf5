"""The optimizer beside the last release, on the same cases: python benchmarks/planning.py [PART ...]

The parts are replans, paper, large and products. Times are CPU seconds, to read a case and solve it.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from last_release import TODAY, demo_of, printed_by, unpacked
from paper import SHARES, SIZES

import twin

PLANS = """
import resource, sys, time, twin
from scenarios.resolve import network_of
from optimizer.search.planning import solve
from optimizer.question.problem import problem_of
started, gap = time.process_time(), float(sys.argv[1]) or None
plans = [solve(problem_of(network_of(twin.load_case(case))), gap=gap) for case in sys.argv[2:]]
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
print(time.process_time() - started, max(plan.gap for plan in plans), peak)
"""
REPLANS = """
import sys, time, twin
from twin.policies.planner import Planner
seconds, review = [], Planner.review
def timed(*arguments, **options):
    started = time.process_time()
    review(*arguments, **options)
    seconds.append(time.process_time() - started)
Planner.review = timed
same = {"execution.patience_days": [14]}
twin.sweep(sys.argv[1], same, simulate=True, policy="periodic", replications=8, workers=1, report=False)
print(sum(seconds) / len(seconds))
"""
SITE_SIZES = ("capacity", "repair_capacity", "storage_capacity", "expansion_limit")
SITE_COSTS = ("fixed_cost", "opening_cost", "closing_cost", "expansion_fixed_cost")


def grown(source: Path, markets: int, sites: int, products: int) -> twin.Case:
    """A case with several scattered copies of each market, site and product. Volume grows with the sites."""
    demo, random = twin.load_case(source), np.random.default_rng(1)
    tables = {name: frame for name, frame in demo.tables.items() if name != "disruptions"}
    for name, frame in tables.items():
        for key, copies in (("market", markets), ("site", sites), ("product", products)):
            if key in frame:
                named = frame[frame[key].fillna("") != ""]
                numbered = [named.assign(**{key: named[key] + f" {copy + 1}"}) for copy in range(copies)]
                frame = pd.concat([frame.drop(named.index), *numbered], ignore_index=True)
        tables[name] = frame

    def vary(table: str, column: str, factor: float, spread: float) -> None:
        tables[table][column] = tables[table][column] * factor * random.lognormal(0, spread, len(tables[table]))

    for table in ("markets", "sites"):
        tables[table][["lat", "lon"]] += random.normal(0, 3, (len(tables[table]), 2))
    for table in ("demand", "installed_base"):
        vary(table, "quantity", sites / markets / products, 0.2)
    for column in SITE_SIZES + SITE_COSTS:
        vary("sites", column, 1, 0.1)
    vary("operations", "production_cost", 1, 0.02)
    settings = demo.settings.model_copy(update={"scenarios": {}})
    return twin.Case.from_frames(settings, **tables)


def many_products(count: int) -> twin.Case:
    """Six plants, eight candidate warehouses and 40 markets. A product has two plants and three markets."""
    random, items = np.random.default_rng(1), [f"Item {number}" for number in range(count)]

    def places(key: str, name: str, size: int, **more: object) -> pd.DataFrame:
        where = {"country": "DE", "lat": random.uniform(44, 54, size), "lon": random.uniform(0, 20, size)}
        return pd.DataFrame({key: [f"{name} {number}" for number in range(size)], **where, **more})

    plants = places("site", "Works", 6, type="plant", existing="yes", status="open")
    depots = places("site", "Depot", 8, type="warehouse", existing="no", fixed_cost=random.uniform(20, 30, 8) * count)
    markets = places("market", "Zone", 40)
    operations = [{"site": "plant", "capacity": 0}, {"site": "warehouse", "holding_cost": 1}]
    demand = []
    for item in items:
        for site in random.choice(plants["site"], 2, replace=False):
            operations.append(
                {"site": site, "product": item, "capacity": 1000, "production_cost": random.uniform(20, 60)}
            )
        for market in random.choice(markets["market"], 3, replace=False):
            demand.append({"market": market, "product": item, "quantity": random.integers(10, 60)})
    return twin.Case.from_frames(
        {"periods": 6},
        products=pd.DataFrame({"product": items, "shortage_cost": 400}),
        sites=pd.concat([plants, depots]),
        markets=markets,
        lanes=pd.DataFrame(
            {"from": ["plant", "warehouse"], "to": ["warehouse", "market"], "cost_per_km": [0.002, 0.008]}
        ),
        operations=pd.DataFrame(operations),
        demand=pd.DataFrame(demand),
    )


def show_plans(name: str, releases: list[Path], cases: list[Path], gap: float = 0) -> None:
    cells = [
        "{:.1f} s, {:.3%}, {:.2f} GB".format(*map(float, printed_by(root, PLANS, gap, *cases))) for root in releases
    ]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parts = sys.argv[1:] or ["replans", "paper", "large", "products"]
    with tempfile.TemporaryDirectory() as folder:
        last, scratch = unpacked(folder), Path(folder)
        print("| work | today | last release |\n|---|---|---|")
        if "replans" in parts:
            seconds = [float(printed_by(root, REPLANS, demo_of(last))[0]) for root in (TODAY, last)]
            print("| a replan of the last release's demo | {:.3f} s | {:.3f} s |".format(*seconds), flush=True)
        if "paper" in parts:
            cases = [twin.generate(size, remanufacture_pct=share) for size in SIZES for share in SHARES]
            show_plans("Table 2", [TODAY, last], [case.save(scratch / str(at)) for at, case in enumerate(cases)])
        if "large" in parts:
            large = grown(demo_of(last), 10, 3, 3).save(scratch / "large")
            show_plans("240 markets, 36 sites and 9 products", [TODAY, last], [large], gap=0.02)
        for count in (400, 1000) if "products" in parts else ():
            show_plans(f"{count} products", [TODAY], [many_products(count).save(scratch / f"products-{count}")])


if __name__ == "__main__":
    main()
