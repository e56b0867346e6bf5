"""The twin's speed beside the last release and SupplyNetPy 0.5.1, how its time and memory grow, and its start.

python benchmarks/simulation.py [static] [periodic] [peer] [growth] [start] [--peer-python PYTHON_WITH_SUPPLYNETPY]

Without that Python, SupplyNetPy is installed into a temporary environment of its own. Times are CPU times.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import venv
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import pandas as pd
from last_release import TODAY, demo_of, printed_by, unpacked

import twin
from optimizer.question.problem import problem_of
from scenarios.resolve import network_of
from twin.studies.planning import baseline_of
from twin.world.chance.future import draw_future
from twin.world.chance.streams import Streams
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

# From the start of one future of a study to the next, so with its tables. The plan and the first future are not timed.
FUTURES = """
import sys, time
import twin
from twin.studies import trials

case, policy, futures = sys.argv[1], sys.argv[2], int(sys.argv[3])
live, starts = trials._trial, []

def timed(*arguments):
    starts.append(time.process_time())
    return live(*arguments)

trials._trial = timed
twin.run(case, policy=policy, replications=futures, workers=1, report=False)
print((starts[futures - 1] - starts[1]) / (futures - 2))
"""

START = """
import time
import twin

twin.plan("starter", report=False)
started = time.process_time()
twin.run("starter", policy="static", replications=1, workers=1, report=False)
print(time.process_time() - started)
"""


def case(markets: int, days: int, warranty: bool = False, rate: float = RATE, products: int = 1) -> twin.Case:
    law = {"warranty_days": 365, "failure_shape": 1.3, "failure_scale_days": 3000, "scrap_pct": 10} if warranty else {}
    lanes = [("plant", "warehouse", LEAD_DAYS), ("warehouse", "market", 0)] + [("market", "warehouse", 1)] * warranty
    return twin.Case.from_frames(
        {
            "periods": days // PERIOD_DAYS,
            "period_days": PERIOD_DAYS,
            "uncertainty": {"daily_noise_pct": 0, "forecast_error_pct": 0},
        },
        products=pd.DataFrame([{"product": f"X{at}", "shortage_cost": 20, **law} for at in range(products)]),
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
        measurer = simulate(network, baseline, baseline.plan, draw_future(network, Streams(1, 0))).measurer()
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


def beside_the_last_release(folder: str, policy: str, futures: int) -> None:
    """On the last release's demo. Both run at once and for about as long, so that they meet the same noise."""
    last = unpacked(folder)
    with ThreadPoolExecutor() as pool:
        runs = [
            pool.submit(printed_by, root, FUTURES, demo_of(last), policy, n)
            for root, n in ((last, futures), (TODAY, futures))
        ]
    then, now = (float(run.result()[-1]) for run in runs)
    print(f"A `{policy}` future took {then:.3f} s and takes {now:.3f} s: {then / now:.1f} times as fast.", flush=True)


def beside_the_peer(python: str, folder: str) -> None:
    """The two sides take turns, for about as long, so that a noisy machine is as noisy for both."""
    forward = replication(case(50, 365))
    units = forward()
    rounds = [(*peer(python, folder), seconds(forward, 100)) for _ in range(REPEATS)]
    theirs, their_units, ours = (median(column) for column in zip(*rounds, strict=True))
    print("\n| simulator | seconds | units delivered |\n|---|---|---|")
    print(f"| SupplyNetPy 0.5.1 | {theirs:.3f} | {their_units:,.0f} |\n| LoopTwin | {ours:.4f} | {units:,.0f} |")
    print(f"\nLoopTwin is {theirs / ours:.0f} times as fast.")


def growth() -> None:
    small = replication(case(50, 365, warranty=True))
    small()
    print("\n| with warranty | time | memory |\n|---|---|---|")
    larger = {
        "10 × markets": case(500, 365, warranty=True),
        "10 × products": case(50, 365, warranty=True, products=10),
        "10 × days": case(50, 3650, warranty=True),
        "1,000 × units": case(50, 365, warranty=True, rate=1e4),
    }
    for label, given in larger.items():
        large = replication(given)
        slower = median(seconds(large) / seconds(small, 10) for _ in range(REPEATS))
        print(f"| {label} | {slower:.1f} × | {megabytes(large) / megabytes(small):.1f} × |", flush=True)


def start(folder: str) -> None:
    os.environ["NUMBA_CACHE_DIR"] = folder
    cold, warm = (float(printed_by(TODAY, START)[-1]) for _ in range(2))
    print(f"\nA first run of one future takes {cold:.1f} s, and later ones {warm:.1f} s.")


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=["static", "periodic", "peer", "growth", "start"])
    parser.add_argument("--peer-python")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for policy, futures in (("static", 100), ("periodic", 32)):
            if policy in given.parts:
                beside_the_last_release(folder, policy, futures)
        if "peer" in given.parts:
            beside_the_peer(given.peer_python or install_peer(folder), folder)
        if "growth" in given.parts:
            growth()
        if "start" in given.parts:
            start(folder)


if __name__ == "__main__":
    main()
