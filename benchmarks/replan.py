"""The plan and replans of the demo, against the full model in HiGHS on default options: python benchmarks/replan.py"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optimizer.answer.timetable import still_to_arrive
from optimizer.model.formulation import formulate
from optimizer.question.losses import worth_of_a_sale
from optimizer.question.problem import Problem, Today, problem_of
from optimizer.question.rules import rules_of
from optimizer.question.solution import Configuration, Solution
from optimizer.search.planning import route, solve
from optimizer.search.replanning import replan
from optimizer.solver.gateway import run
from optimizer.solver.limits import Limits
from scenarios.loading import load_case
from scenarios.resolve import network_of


def later(whole: Problem, plan: Solution, first: int, steps: int) -> tuple[Problem, Configuration]:
    """The problem from a later period, if all has gone to plan, and the plan's sites from then on."""
    network, ahead = whole.network, slice(first, first + steps)
    state = replace(
        network.state, stock=plan.stock[:, first - 1], in_transit=still_to_arrive(whole, plan, whole.edges[first])
    )
    today = Today(state, plan.configuration.open[:, first - 1], whole.demand[:, ahead])
    problem = problem_of(network, whole.edges[first : first + steps + 1], today)
    sites = Configuration(plan.configuration.open[:, ahead], plan.configuration.added[:, ahead])
    built = plan.configuration.added[:, :first].sum(axis=1, keepdims=True) * np.ones(steps)
    problem = replace(
        problem,
        returns=whole.returns[:, ahead],
        uncollected_cost=worth_of_a_sale(network),
        discard_cost=network.products.value,
        built=built,
        must_open=problem.must_open | (built > 0),
        may_start=whole.may_start[:, ahead] & (problem.may_start | sites.open),
        expansion_limit=np.maximum(problem.expansion_limit, sites.added),
    )
    return problem, sites


def shocks(problem: Problem) -> Iterator[tuple[str, Problem]]:
    network = problem.network

    def demand(factor: float) -> Problem:
        more = problem.demand * (factor - 1)
        returns = problem.returns + np.einsum("ks,kst->kt", more, problem.claim_share[problem.claim_group])
        return replace(problem, demand=problem.demand + more, returns=returns)

    def outage(kind: np.ndarray, steps: int) -> Problem:
        site = np.argmax(np.where(kind & problem.was_open, problem.capacity[:, 0], 0))
        works = np.ones(problem.capacity.shape)
        works[site, :steps] = 0
        return replace(problem, capacity=np.where(works, problem.capacity, 0), site_yield=problem.site_yield * works)

    yield "no news", problem
    yield "demand up 30%", demand(1.3)
    yield "demand down 30%", demand(0.7)
    yield "plant out 6 periods", outage(network.sites.is_plant, 6)
    yield "warehouse out 4 periods", outage(network.sites.is_warehouse, 4)
    yield (
        "duty tripled",
        replace(problem, arc_costs=problem.arc_costs | {("duty", "duty"): problem.arc_costs["duty", "duty"] * 3}),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=12, help="periods ahead, at most 21")
    parser.add_argument("--cap", type=float, default=60, help="seconds for each solve of the full model")
    arguments = parser.parse_args()
    whole = problem_of(network_of(load_case("demo")))
    plan, started = solve(whole), time.monotonic()
    plain = run(formulate(whole, rules_of(whole, True)).program, Limits(plan.gap).lasting(arguments.cap))
    theirs = f"{time.monotonic() - started:.0f} s ({plain.status.replace('_', ' ')})"
    print(f"The plan takes {plan.seconds:.1f} s, and the full model {theirs} to the same gap.\n")
    calm, in_force = later(whole, plan, 3, arguments.steps)
    gap = whole.network.settings.solver.replan_gap

    print("| state | route, s | replan, s | full model, s | times faster | kept sites cost more | replan costs more |")
    print("|---|---|---|---|---|---|---|")
    rows = []
    for name, problem in shocks(calm):
        kept, new = route(problem, in_force), replan(problem, in_force)
        started = time.monotonic()
        full = run(formulate(problem, rules_of(problem, True)).program, Limits(gap).lasting(arguments.cap))
        seconds = time.monotonic() - started
        best = full.cost if full.status == "optimal" else full.bound
        rows.append(
            [kept.seconds, new.seconds, seconds, *((plan.loss + plan.nudges) / best - 1 for plan in (kept, new))]
        )
        show(name + ("" if full.status == "optimal" else " (capped: against the bound)"), *rows[-1])
    show("mean", *np.mean(rows, axis=0))


def show(name: str, routing: float, replanning: float, full: float, kept: float, new: float) -> None:
    times = f"{routing:.3f} | {replanning:.3f} | {full:.1f} | {full / replanning:.0f}"
    print(f"| {name} | {times} | {kept:.2%} | {new:.2%} |", flush=True)


if __name__ == "__main__":
    main()
