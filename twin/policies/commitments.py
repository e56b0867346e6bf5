"""What a replan may still change about the sites. What is under way, or frozen, stays."""

from dataclasses import replace

import numpy as np

from optimizer.question.problem import Problem
from optimizer.question.solution import Configuration
from scenarios.network import Floats
from twin.world.network.estate import Estate


def honouring(problem: Problem, estate: Estate, frozen_periods: int) -> tuple[Problem, Configuration, Floats]:
    """The problem with the commitments in it, the configuration in force, and the expansions [S, step] committed."""
    network, period = problem.network, problem.period
    wait = problem.edges[:-1] - problem.edges[0]
    undecided = problem.edges[:-1] % network.period_days == 0  # the changes of a period that has begun are made
    frozen = period * network.period_days - problem.edges[0] < frozen_periods * network.period_days
    frozen &= frozen_periods > 0
    running, added = estate.open[:, period], estate.added[:, period] * (np.diff(period, prepend=-1) > 0)
    before = np.column_stack([problem.was_open, running[:, :-1]])
    opening = running & ~before & (frozen | (wait < network.sites.opening_days[:, None]))
    committed = added * (frozen | ~undecided | (wait < network.sites.expansion_days[:, None]))
    built = estate.added[:, : period[0]].sum(axis=1, keepdims=True) + np.cumsum(committed, axis=1)

    stays = opening | (built > 0) | (running & (frozen | network.sites.forced_open[:, period]))
    problem = replace(
        problem,
        must_open=problem.must_open | stays,
        may_open=problem.may_open & (running | ~frozen),
        may_start=problem.may_start | opening,
        may_stop=problem.may_stop | (before & ~running),
        expansion_limit=problem.expansion_limit * ~frozen,
        expansion_minimum=problem.expansion_minimum * ~frozen,
        built=problem.built + built,
    )
    return problem, Configuration(running, added - committed), committed


def can_wait(problem: Problem, in_force: Configuration, sites: Configuration, days: int, frozen_periods: int) -> bool:
    """Whether a replan after so many days could still make every change from `in_force` to `sites`."""
    network, wait = problem.network, problem.edges[:-1] - problem.edges[0] - days
    notice = np.maximum(network.sites.opening_days, network.sites.expansion_days).clip(
        frozen_periods * network.period_days
    )
    differs = (sites.open != in_force.open) | ~np.isclose(sites.added, in_force.added)
    return not (differs & (wait < np.maximum(notice, days)[:, None])).any()


def with_orders(problem: Problem, in_force: Configuration, orders: dict[int, bool]) -> tuple[Problem, Configuration]:
    """Open or close sites (site -> open) from the first step in which the problem allows it, and hold them so."""
    running, added = in_force.open.copy(), in_force.added.copy()
    must_open, may_open = problem.must_open.copy(), problem.may_open.copy()
    for site, wanted in orders.items():
        already = np.append(problem.was_open[site], running[site, :-1]) == wanted
        may_turn = (problem.may_start if wanted else problem.may_stop)[site] | already
        may_stay = np.logical_and.accumulate((may_open[site] if wanted else ~must_open[site])[::-1])[::-1]
        for step in np.flatnonzero(may_turn & may_stay)[:1]:
            running[site, step:] = must_open[site, step:] = may_open[site, step:] = wanted
            added[site] *= wanted
    return replace(problem, must_open=must_open, may_open=may_open), Configuration(running, added)
