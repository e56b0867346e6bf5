"""The twin's speed beside SupplyNetPy 0.5.1, and how its time and memory grow.

python benchmarks/simulation.py [PYTHON_WITH_SUPPLYNETPY]

Without the argument, SupplyNetPy is installed into a temporary environment of its own.
"""

import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
import venv
from collections.abc import Callable
from pathlib import Path
from statistics import median

import pandas as pd
from optimizer.problem import problem_of
from twin.world.future import draw_future
from twin.world.measures import Measurer
from twin.world.streams import Streams

import twin
from scenarios.resolve import network_of
from twin.studies.planning import baseline_of
from twin.world.simulation import simulate

RATE, LEAD_DAYS, PERIOD_DAYS, REPEATS = 10, 5, 73, 7

# The same network: each market places one Poisson order a day at the warehouse, which orders up to a level each day.
PEER = """
import json, sys, time
import numpy as np
import SupplyNetPy.Components as scm

markets, days, rate, lead, level = json.loads(sys.argv[1])
random, started = np.random.default_rng(1), time.process_time()
warehouse = {
    "ID": "W", "name": "W", "node_type": "distributor", "capacity": 10 * level, "initial_level": level,
    "inventory_holding_cost": 0.01, "replenishment_policy": scm.SSReplenishment, "product_buy_price": 10,
    "policy_param": {"s": level - 1, "S": level, "period": 1}, "product_sell_price": 20,
}
network = scm.create_sc_net(
    nodes=[{"ID": "P", "name": "P", "node_type": "infinite_supplier"}, warehouse],
    links=[{"ID": "L", "source": "P", "sink": "W", "cost": 1, "lead_time": lambda: lead}],
    demands=[
        {"ID": f"M{at}", "name": f"M{at}", "demand_node": "W", "order_arrival_model": lambda: 1, "tolerance": 14,
         "order_quantity_model": lambda: max(int(random.poisson(rate)), 1)}
        for at in range(markets)
    ],
)
network = scm.simulate_sc_net(network, sim_time=days, logging=False)
print(json.dumps([time.process_time() - started, network["fulfillment_received_by_customers"][1]]))
"""


def case(markets: int, days: int, warranty: bool = False, rate: float = RATE) -> twin.Case:
    law = {"warranty_days": 365, "failure_shape": 1.3, "failure_scale_days": 3000, "scrap_pct": 10} if warranty else {}
    lanes = [("plant", "warehouse", LEAD_DAYS), ("warehouse", "market", 0)] + [("market", "warehouse", 1)] * warranty
    return twin.Case.from_frames(
        {
            "periods": days // PERIOD_DAYS,
            "period_days": PERIOD_DAYS,
            "uncertainty": {"daily_noise_pct": 0, "forecast_error_pct": 0},
        },
        products=pd.DataFrame([{"product": "X", "shortage_cost": 20, **law}]),
        sites=pd.DataFrame({"site": ["P", "W"], "type": ["plant", "warehouse"], "existing": "yes"}),
        markets=pd.DataFrame({"market": [f"M{at}" for at in range(markets)]}),
        operations=pd.DataFrame([{"site": "P", "production_cost": 10}, {"site": "W", "holding_cost": 0.7}]),
        lanes=pd.DataFrame(lanes, columns=["from", "to", "days"]).assign(unit_cost=1),
        demand=pd.DataFrame({"quantity": [rate * PERIOD_DAYS]}),
    )


def replication(given: twin.Case) -> Callable[[], float]:
    """A function that draws, simulates and measures one future, and returns the units delivered."""
    network = network_of(given)
    baseline = baseline_of(problem_of(network))

    def live() -> float:
        measurer = Measurer(simulate(network, baseline, baseline.plan, draw_future(network, Streams(1, 0))))
        return measurer.measures(measurer.grouping("all"))["delivered_units"].item()

    return live


def seconds(live: Callable[[], float], times: int = 1) -> float:
    started = time.thread_time()
    for _ in range(times):
        live()
    return (time.thread_time() - started) / times


def megabytes(live: Callable[[], float]) -> float:
    tracemalloc.start()
    live()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return peak


def peer(python: str, folder: str) -> tuple[float, float]:
    level = round(50 * RATE * (LEAD_DAYS + 1) + 1.645 * (50 * RATE * LEAD_DAYS) ** 0.5)
    command = [python, "-c", PEER, json.dumps([50, 365, RATE, LEAD_DAYS, level])]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return tuple(json.loads(done.stdout.splitlines()[-1]))


def install_peer(folder: str) -> str:
    venv.create(folder, with_pip=True)
    python = str(Path(folder, "Scripts" if sys.platform == "win32" else "bin", "python"))
    subprocess.run([python, "-m", "pip", "install", "--quiet", "supplynetpy==0.5.1", "numpy"], check=True)
    return python


def main() -> None:
    """The two sides of each ratio take turns, for about as long, so that a noisy machine is as noisy for both."""
    forward = replication(case(50, 365))
    with tempfile.TemporaryDirectory() as folder:
        python = sys.argv[1] if len(sys.argv) > 1 else install_peer(folder)
        rounds = [(*peer(python, folder), seconds(forward, 10)) for _ in range(REPEATS)]
    theirs, their_units, ours = (median(column) for column in zip(*rounds, strict=True))
    print("| simulator | seconds | units delivered |\n|---|---|---|")
    print(f"| SupplyNetPy 0.5.1 | {theirs:.3f} | {their_units:,.0f} |\n| LoopTwin | {ours:.3f} | {forward():,.0f} |")
    print(f"\nLoopTwin is {theirs / ours:.1f} times as fast.\n")

    small = replication(case(50, 365, warranty=True))
    print("| with warranty | time | memory |\n|---|---|---|")
    larger = {"10 × markets": (500, 365, True), "10 × days": (50, 3650, True), "1,000 × units": (50, 365, True, 1e4)}
    for label, size in larger.items():
        large, times = replication(case(*size)), size[1] // 365
        slower = median(seconds(large) / seconds(small, times) for _ in range(REPEATS))
        print(f"| {label} | {slower:.1f} × | {megabytes(large) / megabytes(small):.1f} × |")


if __name__ == "__main__":
    main()
