"""A race: designs meet the same futures, clear losers drop out, and the rest meet twice as many."""

from collections.abc import Callable, Iterable, Sequence
from math import sqrt

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from twin.estimates.means import Mean
from twin.improving.aims import SHARES, Aim, Target
from twin.improving.designs import LAYOUT, PLANNED, POLICY, Design
from twin.improving.judging import MOST_DRAWS, Judge

_SURE = 1.65  # standard errors by which a target is overshot, so that fresh futures meet it 19 times in 20
_CAUTION = 0.5  # standard errors taken off a move's gain, so that few join a combination by luck
_STEEP = 100  # missing a share by 0.001 is as bad as a tenth more cost
_DAYS = 100  # of turnaround, which count as much as the whole of a share
# Of the cost. A change must be worth this much, so that of equal designs the plainer wins.
_STOCK_FEE, _OTHER_FEE = 1e-6, 1e-4


class Yardstick:
    """Designs against the leader, which has met the most futures.

    A design's service is the leader's plus their paired difference, which few futures tell far better than its own.
    """

    def __init__(self, judge: Judge, aim: Aim, leader: Design, fresh_draws: int) -> None:
        self.leader, self._judge, self._targets = leader, judge, aim.targets
        score, widening = judge.score(leader), sqrt(1 + judge.reached[leader] / fresh_draws)
        self._scale = max(abs(score.mean("total_cost").value), 1e-9)
        self._levels = {target: score.mean(target.measure) for target in aim.targets}
        self._margins = {target: _SURE * widening * mean.standard_error for target, mean in self._levels.items()}
        self._demand = max(score.mean("demand_units").value, 1e-9)

    def gain(self, design: Design, draws: int) -> Mean:
        return self._judge.score(self.leader, draws).objective - self._judge.score(design, draws).objective

    def merit(self, design: Design, draws: int, doubt_against: Design | None = None) -> float:
        """The lower the better. With `doubt_against`, as low as its intervals against that design allow."""
        own = self._judge.score(design, draws)
        rival = None if doubt_against is None else self._judge.score(doubt_against, draws)
        merit = self._fee(design) - self.gain(design, draws).value
        merit -= (own.objective - rival.objective).half_width() if rival else 0
        merit += self._scale * self._judge.breaks_cap(design, self.leader, draws)
        for target in self._targets:
            doubt = (own.mean(target.measure) - rival.mean(target.measure)).half_width() if rival else 0
            level = self._level(target, design, draws) - target.sign * doubt
            merit += self._price(target) * target.miss(level, self._margins[target])
            merit += self._scale * (target.miss(level) > 0)
        return merit

    def combined(self, designs: Sequence[Design], draws: int) -> list[Design]:
        """The best sets of these designs' moves if their effects add up: a knapsack, for a few sizes of set."""
        moves = [self.leader.move_to(design) for design in designs]
        if len(moves) < 2:
            return []
        targets, slack = self._targets, len(self._targets)
        fee = self._fee(self.leader)
        gains = [self.gain(design, draws) for design in designs]
        costs = [
            self._fee(design) - fee - gain.value + _CAUTION * gain.standard_error
            for design, gain in zip(designs, gains, strict=True)
        ]
        objective = np.array([*costs, *map(self._price, targets)]) / self._scale * 1e4

        def row(values: Iterable[float]) -> list[float]:
            return [*values, *[0.0] * slack]

        keys = dict.fromkeys(key for move in moves for key in move)
        rows = [LinearConstraint([row(key in move for move in moves) for key in keys], ub=1)]
        for at, target in enumerate(targets):
            level = self._levels[target].value
            effects = row(target.sign * (self._level(target, design, draws) - level) for design in designs)
            effects[len(moves) + at] = -1
            rows.append(LinearConstraint(effects, ub=target.aim(self._margins[target]) - target.sign * level))
        layouts = row(any(key.what in LAYOUT for key in move) for move in moves)
        found = []
        for most, most_layouts in ((len(moves), 1), (len(moves), 3), (3, 1), (2, 2)):
            sizes = LinearConstraint([row([1] * len(moves)), layouts], ub=[most, most_layouts])
            bounds, whole = Bounds(0, [*[1] * len(moves), *[np.inf] * slack]), row([1] * len(moves))
            chosen = milp(objective, constraints=[*rows, sizes], integrality=whole, bounds=bounds).x
            picked = [] if chosen is None else [move for move, x in zip(moves, chosen, strict=False) if x > 0.5]
            found.append(self.leader.after({key: value for move in picked for key, value in move.items()}))
        return list(dict.fromkeys(found))

    def _level(self, target: Target, design: Design, draws: int) -> float:
        own, leaders = (self._judge.score(each, draws).mean(target.measure) for each in (design, self.leader))
        return self._levels[target].value + own.value - leaders.value

    def _price(self, target: Target) -> float:
        unit = 1 if target.measure in SHARES else self._demand if target.measure == "lost_units" else _DAYS
        return _STEEP * self._scale / unit

    def _fee(self, design: Design) -> float:
        parts = design.parts()
        others = sum(bool(part.only(*PLANNED, "pool", "policy")) for part in parts)
        return self._scale * (_OTHER_FEE * others + _STOCK_FEE * len(parts))


def race(
    judge: Judge,
    yardstick: Yardstick,
    rivals: Sequence[Design],
    draws: int,
    budget: float,
    is_possible: Callable[[Design], bool],
    label: str,
) -> Design:
    """The winner, which may be the leader. Once the rivals have run, their best combinations join them."""
    leader, end = yardstick.leader, judge.spent + budget
    field, heat = [leader, *rivals], 0
    while True:
        judge.run([leader, *field], draws, label)
        for design in yardstick.combined([d for d in field if d != leader], draws) if heat < 2 else ():
            if design not in field and judge.price([design], draws) <= end - judge.spent and is_possible(design):
                judge.run([design], draws, label)
                field.append(design)
        field = _survivors(judge, yardstick, field, draws)
        if len(field) == 1 or 2 * draws > MOST_DRAWS:
            break
        left = end - judge.spent
        sizes = range(len(field), 0, -1)
        fits = (n for n in sizes if judge.price([leader, *field[:n]], 2 * draws) <= left * (1 if n <= 2 else 0.6))
        if (kept := field[: next(fits, 0)]) in ([], [leader]):
            break
        field, draws, heat = list(dict.fromkeys([*kept, leader])), 2 * draws, heat + 1
    best = field[0]
    # A further change must lead by about a standard error, or luck alone would keep adding some.
    is_other_network = best.only(*PLANNED) != leader.only(*PLANNED)
    is_further = len(best.parts()) + is_other_network > len(leader.parts())
    needed = yardstick.gain(best, draws).half_width() / 2 if is_further else 0
    if best.get(POLICY) not in (None, leader.get(POLICY)):  # another policy must win outright: few runs, much noise
        needed = yardstick.gain(best, draws).half_width()
    return best if yardstick.merit(best, draws) + needed < yardstick.merit(leader, draws) else leader


def _survivors(judge: Judge, yardstick: Yardstick, field: list[Design], draws: int) -> list[Design]:
    """The best first. Other sites may pay only in one risk, so they stay until there is a draw for each."""
    merits = {design: yardstick.merit(design, draws) for design in field}
    best, *others = sorted(field, key=merits.__getitem__)
    untested = draws < len(judge.risks)

    def stays(design: Design) -> bool:
        spared = untested and design.only(*PLANNED) != best.only(*PLANNED)
        return spared or yardstick.merit(design, draws, best) < merits[best]

    return [best, *filter(stays, others)]
