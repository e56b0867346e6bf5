"""A two-stage location case against a plain strong formulation in highspy: python benchmarks/two_stage.py CASE

CASE has one period and one product, and only fixed costs, capacities and freight, as in Fernandes and others (2014).
"""

import sys
import time
from pathlib import Path

import highspy

from optimizer.question.problem import problem_of
from optimizer.search.planning import solve
from scenarios.loading import load_case
from scenarios.network import Network
from scenarios.resolve import network_of

GAP = 1e-7


def plain(network: Network) -> float:
    """The textbook model, with a row that ties each delivery to its warehouse."""
    highs, sites, arcs, place = highspy.Highs(), network.sites, network.arcs, network.nodes.place
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": GAP}.items():
        highs.setOptionValue(name, value)
    is_open = [highs.addBinary(obj=cost) for cost in sites.fixed_cost[:, 0]]
    arriving, leaving = ([[] for _ in network.places] for _ in range(2))
    for origin, destination, cost in zip(place[arcs.origin], place[arcs.destination], arcs.freight[:, 0], strict=True):
        flow = highs.addVariable(obj=cost)
        leaving[origin].append(flow)
        arriving[destination].append(flow)
        if destination >= len(is_open):
            highs.addConstr(flow <= network.demand[destination - len(is_open), 0] * is_open[origin])
    for site, capacity in enumerate(sites.capacity[:, 0]):
        highs.addConstr(highs.qsum(leaving[site]) <= capacity * is_open[site])
        if not sites.is_plant[site]:
            highs.addConstr(highs.qsum(arriving[site]) == highs.qsum(leaving[site]))
    for market, demand in enumerate(network.demand[:, 0], len(is_open)):
        highs.addConstr(highs.qsum(arriving[market]) == demand)
    highs.run()
    return highs.getObjectiveValue()


def main() -> None:
    beside = Path(__file__).resolve().parents[2] / "shared" / "cases" / "two-stage"
    if len(sys.argv) < 2 and not beside.is_dir():
        sys.exit(__doc__)
    network = network_of(load_case(sys.argv[1] if len(sys.argv) > 1 else beside))
    print("| model | cost | CPU seconds, build included |\n|---|---|---|")
    for name, optimum in (
        ("LoopTwin", lambda: solve(problem_of(network), gap=GAP).cost),
        ("plain", lambda: plain(network)),
    ):
        started = time.process_time()
        print(f"| {name} | {optimum():,.0f} | {time.process_time() - started:.1f} |", flush=True)


if __name__ == "__main__":
    main()
