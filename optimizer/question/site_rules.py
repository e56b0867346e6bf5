"""When sites may open, close and expand."""

import numpy as np

from scenarios.network import Flags, Ints, Network


def site_rules(network: Network, edges: Ints, running: Flags) -> dict[str, np.ndarray]:
    """What each site may and must do, given its status, its lead times, the calendar and the projects under way."""
    sites, starts = network.sites, edges[:-1]
    period = starts // network.period_days
    at_boundary = starts % network.period_days == 0
    calendar = network.settings.planning.change_periods
    may_change = at_boundary & (True if calendar is None else np.isin(period + 1, calendar))
    ready = starts - edges[0] >= sites.opening_days[:, None]

    may_open = ~sites.forced_closed[:, period]
    must_open = sites.forced_open[:, period] & (ready | running[:, None])
    may_start = (may_change & ready) | (must_open & at_boundary)
    may_stop = may_change | (~may_open & at_boundary)
    built = np.zeros(may_open.shape)
    for project in network.state.projects:
        site, due, since = project.site, (period == project.period) & at_boundary, period >= project.period
        if project.kind == "open":
            may_open[site] &= since
            must_open[site] = (must_open[site] & since) | due
            may_start[site] |= due
        elif project.kind == "close":
            may_open[site] &= ~since
            must_open[site] = (must_open[site] | running[site]) & ~since
            may_stop[site] |= due
        else:
            built[site] += project.capacity * since
            must_open[site] |= since
            may_start[site] |= due

    may_expand = may_change & (starts - edges[0] >= sites.expansion_days[:, None])
    least = sites.expansion_minimum[:, period] * (at_boundary & (starts - edges[0] >= sites.expansion_days[:, None]))
    return {
        "must_open": must_open,
        "may_open": may_open,
        "may_start": may_start,
        "may_stop": may_stop,
        "expansion_limit": np.maximum(sites.expansion_limit[:, period] * may_expand, least),
        "expansion_minimum": least,
        "built": built,
    }


def possible_states(was_open: Flags, rules: dict[str, Flags]) -> tuple[Flags, Flags]:
    """Where [S, T] a site can be open, and where it can be closed, given how it starts and when it may change."""
    can_open, can_close = np.empty_like(rules["may_open"]), np.empty_like(rules["may_open"])
    is_open, is_closed = was_open, ~was_open
    for step in range(can_open.shape[1]):
        can_open[:, step] = (is_open | is_closed & rules["may_start"][:, step]) & rules["may_open"][:, step]
        can_close[:, step] = (is_closed | is_open & rules["may_stop"][:, step]) & ~rules["must_open"][:, step]
        is_open, is_closed = can_open[:, step], can_close[:, step]
    return can_open, can_close
