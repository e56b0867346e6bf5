"""The designs next to a design. `fineness` counts how often the steps have been halved."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, product, zip_longest
from statistics import NormalDist

import numpy as np

from twin.improving.designs import LEVEL, PLANNED, POLICY, POOL, Design, Key, Move
from twin.improving.levers import Levers
from twin.world.plan import Plan

_STOCK_DAYS = (14.0, 28.0, 7.0, 56.0, 0.0, 112.0)
_POOL_DAYS = (14.0, 28.0, 7.0, 56.0, 0.0)
_MOST_DAYS = 730
_USUAL_DAYS = 8  # steps in stock are a share of the days held, or of these
_GROUPS = 8  # the largest products or sites each on its own, and the rest together
_POLICIES = ("static", "triggered", "reroute", "periodic")
_POLICY_SETTINGS = {
    "reroute": ("every=1", "every=2", "every=6"),
    "periodic": ("every=1", "every=2", "every=6"),
    "triggered": ("cooldown_days=7", "drift_pct=0,backlog_days=0", "drift_pct=7,backlog_days=1"),
}


def in_turn(*families: Iterable[Move]) -> list[Move]:
    """One of each family in turn, so that a small budget tries the most promising of every kind."""
    return [move for move in chain.from_iterable(zip_longest(*families)) if move]


def of_stock(levers: Levers, design: Design, plan: Plan, fineness: int) -> list[Move]:
    cells = [key for key in levers.stocks(plan) if levers.scope.allows(key)]
    step = 0.5 ** (fineness + 1)

    def steps(groups: Iterable[list[Key]], *sizes: float) -> Iterator[Move]:
        for group, size, sign in product(groups, sizes, (1, -1)):
            days = [levers.value(design, key) for key in group]
            change = sign * size * max(float(np.mean(days)), _USUAL_DAYS)
            yield {key: _days(own + change) for key, own in zip(group, days, strict=True)}

    if not cells:
        return []
    ladder: list[Move] = [dict.fromkeys(cells, days) for days in _STOCK_DAYS if not fineness]
    whole = in_turn(ladder[: 3 if design.only("days") else None], steps([cells], step, step / 3))
    parts = (_grouped(cells, lambda key: key.which), _grouped(cells, lambda key: key.where))
    singly = steps(([key] for key in cells[: _GROUPS**2]), step) if design.only("days") or fineness else ()
    by_part = in_turn(*(steps(groups, step) for groups in parts))
    return [*in_turn(whole, by_part, _levels(levers, design, step)), *singly]


def more_stock(levers: Levers, design: Design, plan: Plan, days: float) -> Move:
    return {key: _days(levers.value(design, key) + days) for key in levers.stocks(plan)}


def _days(days: float) -> float:
    days = min(max(days, 0.0), _MOST_DAYS)
    return float(round(days, 1) if days < 30 else round(days))


def _grouped(cells: list[Key], by: Callable[[Key], str]) -> list[list[Key]]:
    rank = {name: min(at, _GROUPS - 1) for at, name in enumerate(dict.fromkeys(map(by, cells)))}
    return [[key for key in cells if rank[by(key)] == group] for group in sorted(set(rank.values()))]


def _levels(levers: Levers, design: Design, step: float) -> Iterator[Move]:
    """The service level is the only way to less stock than the twin holds by itself."""
    normal = NormalDist()
    score = normal.inv_cdf(levers.value(design, LEVEL) / 100)
    for change in (-2 * step, 2 * step, -4 * step, -step, step) if levers.has_noise else ():
        level = min(max(100 * normal.cdf(score + change), 50.0), 99.99)
        yield {LEVEL: round(level, 0 if level < 90 else 1 if level < 99.5 else 2)}


def of_pool(levers: Levers, design: Design, fineness: int) -> list[Move]:
    days = levers.value(design, POOL)
    near = [_days(days * (1 + sign * 0.5 ** (fineness + 1))) for sign in (1, -1) if days]
    return [{POOL: each} for each in (*near, *(() if fineness else _POOL_DAYS)) if levers.has_claims]


def of_sites(levers: Levers, design: Design) -> list[Move]:
    """A site runs throughout, never, or a little longer or shorter; or it takes another's place."""
    runs, periods = levers.layout_in(design).open, np.arange(levers.periods)
    free = [at for at, site in enumerate(levers.sites) if levers.scope.allows(Key("open", site))]
    free.sort(key=lambda at: levers.types[at] == "warehouse")

    def running(at: int, wanted: np.ndarray) -> dict[Key, object]:
        schedule, site = levers.nearest_schedule(at, wanted), levers.sites[at]
        added = np.array(levers.value(design, Key("added", site))) * schedule * schedule[-1]
        return {Key("open", site): schedule, Key("added", site): tuple(added.tolist())}

    def shifted(at: int) -> Iterator[Move]:
        may_change = np.flatnonzero(levers.rules["may_stop"][at] | levers.rules["may_start"][at])
        edges = [*may_change, levers.periods]
        first, last = np.flatnonzero(runs[at])[[0, -1]]
        start, stop = np.searchsorted(edges, [first, last + 1])
        for size, sign in product(sorted({1, max(len(edges) // 4, 1)}), (1, -1)):
            for begin, end in ((start + sign * size, stop), (start, stop - sign * size)):
                if 0 <= begin < end < len(edges):
                    yield running(at, (edges[begin] <= periods) & (periods < edges[end]))

    always = [running(at, periods >= 0) for at in free if not runs[at].all()]
    never = [running(at, periods < 0) for at in reversed(free) if runs[at].any()]
    swaps = [
        running(old, periods < 0) | running(new, runs[old])
        for old, new in product(free, free)
        if runs[old].any() and not runs[new].any() and levers.types[old] == levers.types[new]
    ]
    timed = [at for at in free if runs[at].any() and (not runs[at].all() or design.get(Key("open", levers.sites[at])))]
    return [*always, *in_turn(never, in_turn(*map(shifted, timed)), swaps)]


def of_capacity(levers: Levers, design: Design, fineness: int) -> list[Move]:
    layout, step = levers.layout_in(design), 0.5 ** (fineness + 1)

    def expansions(at: int) -> Iterator[Move]:
        added, room = layout.added[at], levers.room_to_expand(at) * layout.open[at]
        if not room.any():
            return
        first = int(np.argmax(added > 0 if added.any() else room > 0))
        most = min(room[first], levers.busiest_period)
        options = [{first: added[first] + size * most} for size in (step, -step, step / 2, -step / 2, 1)]
        if added.any():
            earlier, later = np.flatnonzero(room[:first]), first + 1 + np.flatnonzero(room[first + 1 :])
            options[1:1] = [{first: 0.0, to: added[to] + added[first]} for to in (*earlier[-1:], *later[:1])]
            options += [{to: added[to] + step * most} for to in later[:1]]
        for option in options:
            new = added.copy()
            for period, units in option.items():
                new[period] = np.clip(float(f"{units:.3g}"), 0, room[period])
            yield {Key("added", levers.sites[at]): tuple(new.tolist())}

    sites = sorted(range(len(levers.sites)), key=lambda at: levers.types[at] == "warehouse")
    reserves = levers.reserves()
    together = [{key: _share(levers.value(design, key) + size * step / 5) for key in reserves} for size in (1, -1)]
    singly = [{key: share} for move in together for key, share in move.items()]
    return in_turn(in_turn(*map(expansions, sites)), [*together, *singly])


def of_sourcing(levers: Levers, design: Design, fineness: int) -> list[Move]:
    """A share of a product comes from elsewhere: from sites that run anyway, or from one that opens for it."""
    runs, moves = levers.layout_in(design).open, list[list[Move]]()
    for key, others in levers.main_sources().items():
        shares = [_share(levers.value(design, key) + sign * 0.3 * 0.5**fineness) for sign in (1, -1)]
        idle = [at for at in others if not runs[at].any()]
        opened = [{Key("open", levers.sites[at]): levers.nearest_schedule(at, ~runs[at])} for at in idle]
        running: list[Move] = [{key: share} for share in shares if len(idle) < len(others)]
        moves.append(running or [{key: shares[0], **site} for site in opened])
    return in_turn(*moves)


def _share(share: float) -> float:
    return round(min(max(share, 0.0), 0.9), 3)


def of_modes(levers: Levers, design: Design, plan: Plan) -> list[Move]:
    """The plan's own mode alone is a change too: it bars the operator from the dearer ones."""
    modes = levers.modes(plan)
    singly = in_turn(*([{key: mode} for mode in reversed(names)] for key, names in modes.items()))
    names = dict.fromkeys(mode for names in modes.values() for mode in reversed(names))
    return [*({key: mode for key in modes if mode in modes[key]} for mode in names), *singly]


def of_policy(own: str, current: str) -> list[Move]:
    keyword = current.partition(":")[0]
    texts = [*_POLICIES, *(f"{keyword}:{settings}" for settings in _POLICY_SETTINGS.get(keyword, ()))]
    return [{POLICY: None if text == own else text} for text in texts]


def first_network(design: Design) -> Move:
    return {key: None for key, _ in design.only(*PLANNED)}


def undoing(design: Design) -> list[Move]:
    return [{key: None for key, _ in part} for part in design.parts() if part.get(POLICY) is None]
