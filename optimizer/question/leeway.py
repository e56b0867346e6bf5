"""What gives way, rung by rung, when a case has a plan only if goods and claims take no time."""

from dataclasses import replace

import numpy as np

from optimizer.question.losses import booked_for_a_lost_sale, highest_by_product, usual_deliveries, worth_of_a_sale
from optimizer.question.problem import Problem

RUNGS = 2
_URGENCY = 0.1  # of a sale's worth, for each day that an order which must be met is late


def timeless(problem: Problem) -> Problem:
    """The problem in which nothing takes time, and the case's goods in transit are there when their step begins."""
    at_once = replace(problem, days=np.zeros_like(problem.days), claim_days=np.zeros_like(problem.claim_days))
    if not problem.arrivals[:, 1:].any():
        return at_once
    arrivals = np.zeros((len(problem.reserve), problem.edges[-2] - problem.edges[0] + 1))
    arrivals[:, problem.edges[:-1] - problem.edges[0]] = problem.supply
    arrivals[:, 0] -= problem.opening_stock
    arrivals[:, -1] += problem.closing_stock
    return replace(at_once, arrivals=arrivals)


def takes_time(problem: Problem) -> bool:
    return problem.is_timed or bool(problem.claim_days.any())


def with_leeway(problem: Problem, rungs: int) -> Problem:
    """First, orders that must be met may be late, or in the end unmet. Then, claims count when they are made."""
    if not rungs:
        return problem
    network, product = problem.network, problem.network.market_product
    must_meet, worth = np.isinf(problem.shortage_cost), worth_of_a_sale(network)
    booked = booked_for_a_lost_sale(network, highest_by_product(network, usual_deliveries(network)[0]))
    unserved = problem.orders.cumsum(axis=1) * (problem.edges[1:] < problem.edges[-1])
    urgency = _URGENCY * worth[product]
    return replace(
        problem,
        shortage_cost=np.where(must_meet, booked[product, None] * problem.discount, problem.shortage_cost),
        shortage_nudge=must_meet * 2 * urgency[:, None] * (problem.edges[-1] - problem.edges[0] + 10),
        waiting_limit=np.where(must_meet, unserved, problem.waiting_limit),
        waiting_nudge=np.where(must_meet[:, 0], urgency, problem.waiting_nudge),
        claim_days=problem.claim_days * (rungs < 2),
        discard_cost=problem.discard_cost if rungs < 2 else worth,
        excess_co2_nudge=problem.excess_co2_nudge if rungs < 2 else 1e3 * worth.max(),
    )
