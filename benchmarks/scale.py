"""A network with ten times the demo's markets and three times its sites and products: python benchmarks/scale.py"""

import resource
import sys
import time

import numpy as np
import pandas as pd

from optimizer.model.formulation import formulate
from optimizer.search.planning import solve
from optimizer.question.problem import Problem, problem_of
from optimizer.question.rules import rules_of
from scenarios.case import Case
from scenarios.loading import load_case
from scenarios.resolve import network_of

SITE_SIZES = ("capacity", "repair_capacity", "storage_capacity", "expansion_limit")
SITE_COSTS = ("fixed_cost", "opening_cost", "closing_cost", "expansion_fixed_cost")


def grown(markets: int, sites: int, products: int) -> Problem:
    """The demo with several scattered copies of each market, site and product. Volume grows with the sites."""
    demo, random = load_case("demo"), np.random.default_rng(1)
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
    return problem_of(network_of(Case.from_frames(settings, **tables)))


def main() -> None:
    print("| markets | sites | products | variables | build, s | build for each variable, µs |")
    print("|---|---|---|---|---|---|")
    for copies in ((1, 1, 1), (3, 2, 2), (10, 3, 3)):
        problem = grown(*copies)
        started = time.process_time()
        variables = len(formulate(problem, rules_of(problem, physical=False)).program.cost)
        seconds = time.process_time() - started
        size = f"{len(problem.demand)} | {len(problem.was_open)} | {len(problem.shortage_cost)} | {variables:,}"
        print(f"| {size} | {seconds:.2f} | {1e6 * seconds / variables:.1f} |", flush=True)

    plan = solve(problem, gap=0.02)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    print("\n| status | proven gap | build and solve, s | peak memory, GB |\n|---|---|---|---|")
    print(f"| {plan.status} | {plan.gap:.2%} | {seconds + plan.seconds:.0f} | {peak:.2f} |")


if __name__ == "__main__":
    main()
