"""`twin improve` against answers known another way, and against other searches. `rivals` needs Optuna.

python benchmarks/improve.py [listed] [newsvendor] [nothing] [rivals] [demo] [--seeds N] [--budget N] [--truth N]
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import twin
from twin.improving.aims import Aim
from twin.improving.designs import LEVEL, Design, Key
from twin.improving.judging import Judge
from twin.improving.levers import Levers, Scope
from twin.improving.plans import Plans
from twin.policies.builtin import Static
from twin.studies.foresight import setup_for
from twin.studies.planning import FirstPlans
from twin.studies.session import Session
from twin.studies.stakes import stakes_in

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.twin import improvable
from tests.twin.cases import case_of

STATIC: dict[str, Any] = {"policy": "static", "workers": 1, "report": False}
TRUE_SEED = 987_654
CANDIDATES = ("Near", "Far", "Small", "Annex")


class Size(NamedTuple):
    seeds: range
    budget: int
    truth: int  # futures in which a design's true cost is measured


def regional(risk: float = 1) -> twin.Case:
    """Two products, two depots and four sites that may open. Plants and depots fail, and demand is random."""
    running = improvable.RUNNING
    sites = [
        {"site": "Works", "type": "plant", **running, "capacity": 700},
        {"site": "Near", "type": "plant", "capacity": 300, "fixed_cost": 1500},
        {"site": "Far", "type": "plant", "capacity": 600, "fixed_cost": 1800},
        {"site": "Small", "type": "plant", "capacity": 150, "fixed_cost": 500},
        {"site": "East", "type": "warehouse", **running},
        {"site": "West", "type": "warehouse", **running},
        {"site": "Annex", "type": "warehouse", "fixed_cost": 400},
    ]
    plants = {"Works": (50, 6), "Near": (56, 2), "Far": (52, 14), "Small": (60, 3)}
    deliveries = [("East", "Port", 2), ("West", "Hills", 2), ("Annex", "Port", 3), ("Annex", "Hills", 3)]
    return case_of(
        {"periods": 6, "planning": {"change_periods": [1]}, "execution": {"patience_days": 3}},
        products=[{"product": "Pump", "shortage_cost": 300}, {"product": "Valve", "shortage_cost": 90}],
        sites=sites,
        markets=[{"market": "Port"}, {"market": "Hills"}],
        lanes=[{"from": site, "to": "warehouse", "unit_cost": 1, "days": days} for site, (_, days) in plants.items()]
        + [{"from": start, "to": end, "unit_cost": cost} for start, end, cost in deliveries],
        operations=[{"site": site, "production_cost": cost} for site, (cost, _) in plants.items()]
        + [{"site": "warehouse", "holding_cost": 4}],
        demand=[{"quantity": 150}],
        disruptions=[
            {"name": "Fire", "kind": "outage", "target": "Works", "per_year": 0.8 * risk, "days": 45},
            {"name": "Flood", "kind": "outage", "target": "East", "per_year": 0.6 * risk, "days": 15},
        ],
    )


def true_cost(case: twin.Case, size: Size) -> float:
    return twin.run(case, replications=size.truth, seed=TRUE_SEED, **STATIC).summary["realized_cost"]["mean"]


def listed(size: Size) -> None:
    print("| case | designs within 0.5% | seeds within 0.5% | worst, % above the best |\n|---|---|---|---|")
    for risk in (1, 0.4):
        case, costs = regional(risk), {}
        for states in product(("closed", "open"), repeat=len(CANDIDATES)):
            chosen = dict(zip(CANDIDATES, states, strict=True))
            edits = [{"table": "sites", "column": "status", "where": {"site": s}, "set": v} for s, v in chosen.items()]
            costs[frozenset(site for site in chosen if chosen[site] == "open")] = true_cost(
                case.with_changes(*edits), size
            )
        excess = {sites: 100 * (cost / min(costs.values()) - 1) for sites, cost in costs.items()}
        plans = (
            twin.improve(case, only="sites", budget=size.budget, seed=seed, **STATIC)["plan_sites"]
            for seed in size.seeds
        )
        found = [excess[frozenset(plan.loc[plan["open"], "site"]) & frozenset(CANDIDATES)] for plan in plans]
        near = [f"{sum(each <= 0.5 for each in values)} of {len(values)}" for values in (excess.values(), found)]
        print(f"| risk × {risk} | {near[0]} | {near[1]} | {max(found):.2f} |", flush=True)


def newsvendor(size: Size) -> None:
    print("| backlog cost | textbook safety stock | found | worst, % above its cost |\n|---|---|---|---|")
    for backlog in (2, 200):
        case, costs = improvable.newsvendor(backlog), [improvable.newsvendor_cost(s, backlog) for s in range(150)]
        cases = (twin.improve(case, budget=size.budget, seed=seed, **STATIC).improved for seed in size.seeds)
        found = list(map(improvable.safety_stock_of, cases))
        worst = 100 * (max(improvable.newsvendor_cost(stock, backlog) for stock in found) / min(costs) - 1)
        print(
            f"| {backlog} | {costs.index(min(costs))} | {min(found):.0f} to {max(found):.0f} | {worst:.1f} |",
            flush=True,
        )


def nothing(size: Size) -> None:
    """The newsvendor at its optimum: many designs cost a hair more, and luck makes some of them look better."""
    case = improvable.newsvendor(19)
    claims = sum(twin.improve(case, budget=size.budget, seed=seed, **STATIC).summary["improved"] for seed in size.seeds)
    print(f"With nothing to gain, {claims} of {len(size.seeds)} seeds claim a gain.")


@contextmanager
def bench(case: twin.Case, seed: int) -> Iterator[tuple[Levers, Plans, Judge]]:
    """The rivals get the same common futures, forced runs and control variates as `twin improve`."""
    with Session("improve", case, {}, seed=seed, workers=1) as session:
        network = session.network
        baseline = FirstPlans(session).of(network)
        levers = Levers(network, baseline.plan, Scope.parse(network, (), (), keep_policy=True))
        plans = Plans(session, levers, setup_for(session, network, baseline, "base", "static", Static()))
        yield levers, plans, Judge(session, levers, plans, Aim(), stakes_in(session, plans.given, 100)[0], 1_000_000)


def rival(case: twin.Case, sampler: Callable[..., Any], budget: int, draws: int, seed: int) -> twin.Case:
    """Each trial sets the sites, the service level and all safety days. The first is the case as given."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with bench(case, seed) as (levers, plans, judge):
        study, tried = optuna.create_study(sampler=sampler(seed=seed)), {}
        cells = list(levers.stocks(plans.given.plan))
        given = dict.fromkeys(CANDIDATES, False) | {"level": 95} | dict.fromkeys(map(str, cells), 0)
        study.enqueue_trial(given)
        while judge.spent + 2 * draws <= budget and len(study.trials) < budget:
            trial = study.ask()
            move: dict[Key, Any] = {key: trial.suggest_int(str(key), 0, 45) for key in cells}
            move[LEVEL] = trial.suggest_float("level", 50, 99.9)
            for site in CANDIDATES:
                move[Key("open", site)] = (trial.suggest_categorical(site, [False, True]),) * levers.periods
            design = Design().after(levers.change(Design(), move))
            judge.run([design], draws, "")
            tried[design] = judge.score(design).objective.value
            study.tell(trial, tried[design])
        return plans.case(min(tried, key=tried.__getitem__))


def rivals(size: Size) -> None:
    from optuna.samplers import RandomSampler, TPESampler

    case, budget = regional(), size.budget
    searches: dict[str, Callable[[int], Any]] = {
        "twin improve": lambda seed: twin.improve(case, budget=budget, seed=seed, **STATIC).improved
    }
    for (name, sampler), draws in product({"Optuna": TPESampler, "random": RandomSampler}.items(), (6, 16)):
        searches[f"{name}, {draws} futures a trial"] = lambda seed, s=sampler, d=draws: rival(case, s, budget, d, seed)
    given, ours = true_cost(case, size), None
    print("| search | mean saving, % | worst, % | seeds in which twin improve is ahead |\n|---|---|---|---|")
    for name, search in searches.items():
        savings = [100 * (1 - true_cost(search(seed), size) / given) for seed in size.seeds]
        ours = ours or savings
        ahead = sum(own > theirs for own, theirs in zip(ours, savings, strict=True))
        print(f"| {name} | {mean(savings):.2f} | {min(savings):.2f} | {ahead} of {len(size.seeds)} |", flush=True)


def demo(_: Size) -> None:
    for target in (None, "fill_rate=0.95"):
        started = time.perf_counter()
        results = twin.improve("demo", target=target, workers=2)
        print(f"{results!r}\n\n{time.perf_counter() - started:.0f} s on 2 workers\n", flush=True)


if __name__ == "__main__":
    parts = {"listed": listed, "newsvendor": newsvendor, "nothing": nothing, "rivals": rivals, "demo": demo}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--budget", type=int, default=1000)
    parser.add_argument("--truth", type=int, default=400)
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](Size(range(1, arguments.seeds + 1), arguments.budget, arguments.truth))
