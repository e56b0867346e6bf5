"""A plan day by day: what an operator would have to do to carry it out."""

from dataclasses import dataclass, fields

import numpy as np

from optimizer.answer.accounts import activity_of, parts_for
from optimizer.question.arrays import ragged, summed_by
from optimizer.question.problem import Problem
from optimizer.question.rules import as_solved
from optimizer.question.solution import Solution
from scenarios.network import Flags, Floats, Ints, Network


@dataclass(frozen=True, eq=False)
class Timetable:
    """A first axis counts the days from `first_day` to the horizon. Levels are those at night."""

    first_day: int
    arcs: Ints  # [U], sorted: the arcs that the plan ever uses
    sent: Floats  # [day, U], units that leave. Claims count on the day on which they are made, also on onward arcs
    days: Ints  # [day, U], how long the plan expects them to take
    made: Floats  # [day, N]
    arrived: Floats  # [day, N], new goods, with those that were already on their way
    used: Floats  # [day, N], as parts, spare parts and replacements
    stock: Floats  # [day, N], beyond the reserve that a replan was told of; negative where it draws on that
    on_the_way: Floats  # [day, N], with what lands after the horizon
    claims: Floats  # [day, N], the claims of that day that are bound for each home node
    demand: Floats  # [day, K], new orders
    short: Floats  # [day, K], orders that the plan gives up
    waiting: Floats  # [day, K], orders that it serves later
    filling: Floats  # [arrival day, U], the goods that a first plan has on their way on day 0, besides the case's own


def timetable_of(problem: Problem, solution: Solution) -> Timetable:
    problem, rules = as_solved(problem, solution)
    network, activity, days = problem.network, activity_of(problem, rules, solution), problem.lengths
    arcs, nodes, sites = network.arcs, network.nodes, network.nodes.at_sites

    def daily(quantities: Floats) -> Floats:
        return np.repeat(quantities / days, days, axis=1)

    shipments = solution.shipments
    used = np.union1d(np.flatnonzero(solution.flow.any(axis=1)), shipments.arc[solution.shipped > 0])
    supply, goods = used[used < arcs.supply.stop], used[used < arcs.goods.stop]
    leaving, landing, filling = _between_sites(problem, solution, supply)
    sent = np.vstack([leaving, daily(solution.flow[used[len(supply) :]])])
    given = np.pad(problem.arrivals, ((0, 0), (0, sent.shape[1] - problem.arrivals.shape[1])))
    arrived = summed_by(arcs.destination[supply], sites, landing) + given
    gone = summed_by(arcs.origin[goods], sites, sent[: len(goods)])

    made, to_order = daily(solution.make), nodes.makes & ~nodes.holds
    wanted = np.maximum(gone - arrived, 0)[to_order]
    in_step = np.add.reduceat(wanted, problem.edges[:-1] - problem.edges[0], axis=1)
    share = np.divide(solution.make[to_order], in_step, out=np.zeros(in_step.shape), where=in_step > 0)
    made[to_order] = wanted * np.repeat(share, days, axis=1)
    taken = daily(activity.used - parts_for(problem, solution.make)) + parts_for(problem, made)
    change = made + arrived - taken - gone - daily(solution.discarded)

    under_way = summed_by(arcs.destination[supply], sites, filling.sum(axis=1)) + given.sum(axis=1)
    dispatched = summed_by(arcs.destination[supply], sites, leaving)
    claims = np.zeros((sites, problem.steps))
    claims[network.operations.home] = activity.returned
    owed = problem.backlog.sum(axis=1, keepdims=True)
    return Timetable(
        first_day=int(problem.edges[0]),
        arcs=used,
        sent=sent.T.copy(),
        days=np.repeat(problem.days[used].T, days, axis=0),
        made=made.T.copy(),
        arrived=arrived.T.copy(),
        used=taken.T.copy(),
        stock=_level(problem.opening_stock, change),
        on_the_way=_level(under_way, dispatched - arrived),
        claims=daily(claims).T.copy(),
        demand=daily(problem.demand).T.copy(),
        short=daily(solution.short).T.copy(),
        waiting=_level(owed[:, 0], daily(np.diff(solution.waiting, axis=1, prepend=owed))),
        filling=np.pad(
            filling[:, : np.flatnonzero(filling.any(axis=0)).max(initial=0) + 1], ((0, len(used) - len(supply)), (0, 0))
        ).T.copy(),
    )


def followed_by(first: Timetable, later: Timetable, network: Network) -> Timetable:
    """A plan for some days, and then what is left of an older one that goes on for longer."""
    arcs, since = np.union1d(first.arcs, later.arcs), first.first_day + len(first.sent) - later.first_day

    def widened(part: Timetable, name: str) -> np.ndarray:
        wide = np.tile(
            network.arcs.days[arcs, -1] if name == "days" else np.zeros(len(arcs)), (len(getattr(part, name)), 1)
        )
        wide[:, np.searchsorted(arcs, part.arcs)] = getattr(part, name)
        return wide

    joined = {name: np.vstack([widened(first, name), widened(later, name)[since:]]) for name in ("sent", "days")}
    for name in {field.name for field in fields(first)} - {*joined, "first_day", "arcs", "filling"}:
        joined[name] = np.vstack([getattr(first, name), getattr(later, name)[since:]])
    return Timetable(first_day=first.first_day, arcs=arcs, filling=widened(first, "filling"), **joined)


def still_to_arrive(problem: Problem, solution: Solution, day: int) -> Floats:
    """The goods [N, day from then] that a plan has on their way on the morning of a day."""
    shipments, used = solution.shipments, np.flatnonzero(solution.shipped)
    span, since = ragged((np.minimum(shipments.end, day) - shipments.start).clip(0)[used])
    span = used[span]
    lands, rate = (
        shipments.start[span] + since + shipments.days[span] - day,
        solution.shipped / (shipments.end - shipments.start),
    )
    given = problem.arrivals[:, day - problem.edges[0] :]
    arrivals = np.pad(given, ((0, 0), (0, max(lands.max(initial=0) + 1 - given.shape[1], 0))))
    span, lands = span[lands >= 0], lands[lands >= 0]
    np.add.at(arrivals, (problem.network.arcs.destination[shipments.arc[span]], lands), rate[span])
    return arrivals


def _between_sites(problem: Problem, solution: Solution, arcs: Ints) -> tuple[Floats, Floats, Floats]:
    """On these supply arcs [arc, day]: what leaves, what arrives, and what arrives having left before the start."""
    shipments, used, days = solution.shipments, np.flatnonzero(solution.shipped), problem.edges[-1] - problem.edges[0]
    span, since = ragged((shipments.end - shipments.start)[used])
    span = used[span]
    row, rate = np.searchsorted(arcs, shipments.arc[span]), (solution.shipped / (shipments.end - shipments.start))[span]
    leaves = shipments.start[span] + since - problem.edges[0]

    def by_day(day: Ints, chosen: Flags) -> Floats:
        return summed_by((row * days + day)[chosen], len(arcs) * days, rate[chosen]).reshape(len(arcs), days)

    lands = leaves + shipments.days[span]
    return by_day(leaves, leaves >= 0), by_day(lands, lands < days), by_day(lands, leaves < 0)


def _level(opening: Floats, change: Floats) -> Floats:
    """Each night's level [day, row], without the dust that adding up leaves."""
    level = opening[:, None] + change.cumsum(axis=1)
    dust = 1e-10 * (np.abs(opening) + np.abs(change).sum(axis=1))[:, None]
    return np.where(np.abs(level) > dust, level, 0.0).T.copy()
