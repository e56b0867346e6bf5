"""How sharp the means are on the demo, and how often the intervals hold the truth.

python benchmarks/estimates.py sharpness [SEED]
python benchmarks/estimates.py coverage [SEEDS] [POOL] [CASE]

Each seed picks the futures of one study. With a POOL it picks among that many, and each is simulated once.
With none, or 0, studies share no futures, which takes far longer. A CASE, counted from 0, runs that one alone.
"""

import sys
from functools import cache

import numpy as np
import pandas as pd

import twin
from scenarios.network import Floats
from twin.estimates.design import Run, design_for
from twin.estimates.luck import Luck
from twin.estimates.means import Mean
from twin.estimates.risks import Stakes
from twin.policies.builtin import Static
from twin.studies.foresight import setup_for
from twin.studies.planning import FirstPlans
from twin.studies.session import Session
from twin.studies.stakes import stakes_in
from twin.studies.statistics import MOST_REPLICATIONS, enough
from twin.studies.trials import Setup
from twin.world.simulation import simulate

DEFAULT, FOR_TRUTH = 100, 5000  # futures
RISKS = [
    {"name": "Fire", "kind": "outage", "target": "Works", "per_year": 0.1, "days": 90, "days_spread_pct": 50},
    {"name": "Flood", "kind": "outage", "target": "Depot", "per_year": 0.3, "days": 20, "days_spread_pct": 50},
    {"name": "Spike", "kind": "production_cost", "target": "Works", "per_year": 0.2, "days": 60, "severity_pct": 30},
]
CASES = {"rare fire": (1, False), "noisy demand": (0, True), "both": (1, True), "three risks and noise": (3, True)}


def line(risks: int, noisy: bool, backup: bool) -> twin.Case:
    """Illustrative: a plant with no spare capacity, which burns for about 90 days once in ten years."""
    running = {"existing": "yes", "status": "open"}
    tables = {
        "products": [{"product": "Unit", "shortage_cost": 500}],
        "sites": [
            {"site": "Works", "type": "plant", "capacity": 300, **running},
            {"site": "Depot", "type": "warehouse", **running},
            {"site": "Backup", "type": "plant", "capacity": 300, "fixed_cost": 300, **running}
            | ({} if backup else {"existing": "no", "status": "closed"}),
        ],
        "markets": [{"market": "Zone"}],
        "operations": [
            {"site": "Works", "production_cost": 100},
            {"site": "Backup", "production_cost": 105},
            {"site": "Depot", "holding_cost": 1},
        ],
        "lanes": [{"from": "plant", "to": "Depot", "unit_cost": 1}, {"from": "Depot", "to": "Zone", "unit_cost": 2}],
        "demand": [{"market": "Zone", "quantity": 300}],
    }
    if risks:
        tables["disruptions"] = RISKS[:risks]
    uncertainty = {"random_demand": noisy, "random_returns": False, "end_estimate_error_pct": 0}
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    return twin.Case.from_frames({"periods": 12, "uncertainty": uncertainty}, **frames)


def setup_of(case: twin.Case) -> tuple[Setup, Stakes]:
    with Session("run", case, {}, workers=1) as session:
        plan = FirstPlans(session).of(session.network)
        setup = setup_for(session, session.network, plan, "", "static", Static(), False)
        return setup, stakes_in(session, setup, DEFAULT)[0]


class Study:
    """The case without and with its backup plant, in the same futures."""

    def __init__(self, risks: int, noisy: bool, costs: dict[object, list[float]]) -> None:
        self._setups, (self._stakes, _) = zip(
            *(setup_of(line(risks, noisy, backup)) for backup in (False, True)), strict=True
        )
        self._network, self._noisy, self._costs = self._setups[0].network, noisy, costs
        self._luck = Luck(self._network)
        self.means, self._live = cache(self._means), cache(self._lived)

    def _means(self, futures: tuple[int, ...]) -> tuple[Mean, Mean]:
        """The cost without the backup, and what the backup changes."""
        design = design_for(self._network, ["Works"], futures, False, self._stakes)
        measures, costs = map(np.array, zip(*map(self._live, design.runs), strict=True))
        without, with_backup = map(design.weights(self._luck, measures).mean, costs[design.counted].T)
        return without, with_backup - without

    def _lived(self, run: Run) -> tuple[Floats, list[float]]:
        future = run.drawn(self._network)
        alike = (
            self._noisy and future.streams,
            tuple((each.disruption.name, each.start, each.days) for each in future.incidents),
        )
        if alike not in self._costs:
            books = [simulate(each.network, each.baseline, each.plan, future).books for each in self._setups]
            self._costs[alike] = [sum(cost.sum() for cost in (each.fixed | each.cost).values()) for each in books]
        return self._luck.of(future), self._costs[alike]


def until_precise(study: Study, futures: tuple[int, ...], which: int, half_width: float) -> Mean:
    """As `--precision` does."""
    count = DEFAULT
    while (more := enough(count, (mean := study.means(futures[:count])[which]).half_width(), half_width)) > count:
        count = more
    return mean


def coverage(seeds: int = 200, pool: int = 0, only: int | None = None) -> None:
    pool = pool or 10**9
    print(f"| case | of | truth | plain mean | estimate | `--precision` |\n{'|---' * 6}|")
    most = min(pool, MOST_REPLICATIONS)
    chosen = [np.random.default_rng(seed).choice(pool, most, replace=False) for seed in range(seeds)]
    studies, costs = [tuple(futures.tolist()) for futures in chosen], {}
    for name, kind in CASES.items() if only is None else [list(CASES.items())[only]]:
        study = Study(*kind, costs)
        for which, truth in enumerate(study.means(tuple(range(min(pool, FOR_TRUTH))))):
            usual = [study.means(futures[:DEFAULT])[which] for futures in studies]
            wanted = 0.9 * np.median([mean.half_width() for mean in usual])  # so that luck decides who goes on
            precise = [until_precise(study, futures, which, wanted) for futures in studies]
            shares = [
                f"{np.mean([abs(mean.value - truth.value) <= mean.half_width() for mean in means]):.1%}"
                for means in ([Mean.plain(mean.raw) for mean in usual], usual, precise)
            ]
            cells = [name, ("cost", "difference")[which], f"{truth.value:,.0f} ± {truth.half_width():,.0f}", *shares]
            print(f"| {' | '.join(cells)} |", flush=True)


def sharpness(seed: int = 1) -> None:
    """The squared ratio of the two intervals' widths, for the same futures."""
    bridge = twin.run("demo", seed=seed)["bridge"].set_index("step").drop("plan")
    plain, sharp = ((bridge[f"{of}ci_high"] - bridge[f"{of}ci_low"]) / 2 for of in ("plain_", ""))
    print("| step | plain mean | estimate | times less variance |\n|---|---|---|---|")
    for step, row in bridge.iterrows():
        means = f"{row['plain_mean']:,.0f} ± {plain[step]:,.0f} | {row['mean']:,.0f} ± {sharp[step]:,.0f}"
        print(f"| {step} | {means} | {(plain[step] / sharp[step]) ** 2:.1f} |")


if __name__ == "__main__":
    {"coverage": coverage, "sharpness": sharpness}[sys.argv[1]](*map(int, sys.argv[2:]))
