"""The search's winner on futures that it never saw. Every figure that is reported as a gain comes from here."""

from collections.abc import Iterable, Mapping, Sequence
from math import hypot
from typing import Any

import numpy as np
import pandas as pd

from reports.wording import listing
from twin.estimates.means import Estimate, Mean
from twin.estimates.risks import Stakes
from twin.improving import moves
from twin.improving.aims import SHARES, Aim, Target
from twin.improving.designs import PLANNED, POLICY, Design
from twin.improving.edits import words
from twin.improving.judging import MOST_FRESH_DRAWS, Judge, Score
from twin.improving.levers import KINDS, Levers
from twin.improving.plans import Plans
from twin.improving.search import GIVEN
from twin.studies.cautions import warn_of_failures
from twin.studies.limits import over_the_cap
from twin.studies.session import Session

MAIN_SHARE = 0.6  # of the confirmation's budget, for the winner and the case as given
_ROUNDING = 1e-6  # of the cost
_SAME_SERVICE = 1e-4
_FRONTIER = 6  # further designs
_LEAST_DRAWS = 4
_EVENLY = 0.7  # of what is left after the test, for all changes and the frontier alike
_MORE_DAYS = (7, 21, -7)


class Confirmation:
    """One design gets one test, so the search's many tries cannot make a gain out of luck."""

    def __init__(
        self, session: Session, levers: Levers, plans: Plans, aim: Aim, stakes: Stakes, winner: Design, budget: int
    ) -> None:
        self._session, self._levers, self._plans, self._aim, self._budget = session, levers, plans, aim, budget
        self.judge = judge = Judge(session, levers, plans, aim, stakes, 0)
        plans.loosen(winner)
        arms = [GIVEN, winner.only("policy"), winner]
        self.draws = max(judge.affordable(arms, MAIN_SHARE * budget, MOST_FRESH_DRAWS), 2)
        judge.run(arms, self.draws, "Confirming on fresh futures")
        self._winner = winner
        holds = self._holds(judge.score(GIVEN), judge.score(winner)) and not judge.breaks_cap(winner, GIVEN, self.draws)
        self.design = winner if holds else GIVEN
        self._same_policy = self.design.only("policy")
        warn_of_failures(session, judge.futures(self.design))
        if broken := over_the_cap(levers.network, judge.futures(self.design)):
            session.warn(f"The {'case as given' if self.design == GIVEN else 'recommended design'} {broken}.")
        if plans.prices_lost_sales_anew(self.design):
            session.warn(
                "Without shortage_cost, a plan sets the price of a lost sale. All designs were judged at the price of "
                "the case as given, but other commands will use the improved plan's. Give a shortage_cost."
            )

    def _holds(self, given: Score, winner: Score) -> bool:
        """It meets more targets, or is surely nearer to those that both miss; or else it surely costs less."""
        slack = _ROUNDING * abs(given.mean("total_cost").value)
        missed = [[t for t in self._aim.targets if t.miss(each.mean(t.measure).value)] for each in (given, winner)]
        if len(missed[0]) != len(missed[1]):
            return len(missed[1]) < len(missed[0])
        nearer = [(given.mean(t.measure) - winner.mean(t.measure)) * t.sign for t in missed[1]]
        if any(_surely(-each, 1e-9) for each in nearer):
            return False
        return any(_surely(each, 1e-9) for each in nearer) or _surely(given.objective - winner.objective, slack)

    def summary(self) -> dict[str, Any]:
        given, before, after = map(self.judge.score, (GIVEN, self._same_policy, self.design))
        targets = [self._about(target, given, after) for target in self._aim.targets]
        summary: dict[str, Any] = {
            "improved": self.design != GIVEN,
            "ranked_by": "profit" if "profit" in given.totals else "cost",
            "policy": self._plans.policy(self.design)[0],
            "given_policy": self._plans.given.policy_name,
            "saving": (before.loss - after.loss).estimate(),
            "policy_saving": (given.loss - before.loss).estimate(),
            "total_saving": (given.loss - after.loss).estimate(),
            "targets": targets,
            "targets_met": all(target["met"] for target in targets),
            "given": self._figures(given),
            "recommended": self._figures(after),
            "replications": self.draws,
        }
        if self._aim.cvar_weight:
            summary["tail_saving"] = (given.tail - after.tail).estimate()
        if self._winner != self.design:
            saving = (given.loss - self.judge.score(self._winner).loss).estimate()
            summary["rejected"] = {"changes": words(self._levers, self._winner), "saving": saving}
        return summary

    def tables(self, searched: Judge) -> dict[str, pd.DataFrame]:
        judge, parts = self.judge, self.design.parts()
        alone = {part: self._same_policy.after(dict(part.decisions)) for part in parts}
        alone = {part: design for part, design in alone.items() if self._plans.is_possible(design)}
        left, others = self._budget - judge.spent, self._frontier_candidates(searched)
        while others and judge.price([*alone.values(), *others], min(_LEAST_DRAWS, self.draws)) > left:
            others.pop()
        networks = [design for design in alone.values() if design.only(*PLANNED)]  # their worth varies far more
        draws = judge.affordable([*alone.values(), *others], left * (_EVENLY if networks else 1), self.draws)
        draws = max(draws, judge.affordable([*alone.values(), *others], left, min(_LEAST_DRAWS, self.draws)))
        if draws >= 2:
            judge.run([*alone.values(), *others], draws, "Pricing each change, and the frontier")
            more = judge.affordable(networks, self._budget - judge.spent, self.draws)
            judge.run(networks, max(more, draws), "Pricing the changes to the network")
        elif alone:
            self._session.warn("The budget was too small to price each change alone. Raise --budget.")
        named = {"as given": GIVEN} | ({"recommended": self.design} if self.design != GIVEN else {})
        futures = [judge.futures(design).assign(design=name) for name, design in named.items()]
        return {
            "changes": self._changes(parts, alone),
            "frontier": self._frontier(),
            "futures": pd.concat(futures, ignore_index=True)[["design", *futures[0].columns[:-1]]],
        }

    def _changes(self, parts: Sequence[Design], alone: Mapping[Design, Design]) -> pd.DataFrame:
        rows, held, measures = [], sorted(self._plans.held(self.design)), self._measures()
        for part in parts:
            key = part.decisions[-1][0]
            row: dict[str, Any] = {"change": words(self._levers, part)}
            if held and part.only(*PLANNED):
                others = [site for site in held if all(site != key.where for key, _ in self.design.only("open"))]
                row["change"] += f"; otherwise hold {listing(others)} to the plan" * bool(others)
                held = []
            row["kind"] = next(kind for kind, what in KINDS.items() if key.what in what)
            row["site"] = _one(each.where for each, _ in part)
            row["product"] = _one(each.which for each, _ in part.only("days", "split"))
            if part in alone and (draws := self.judge.reached.get(alone[part])):
                before = self.judge.score(GIVEN if key == POLICY else self._same_policy, draws)
                after = self.judge.score(alone[part], draws)
                saving = (before.loss - after.loss).estimate()
                row |= {"saving": saving.pop("mean"), **saving, "futures": draws}
                row |= {f"{name}_change": (after.mean(name) - before.mean(name)).value for name in measures}
            rows.append(row)
        numbers = ["saving", "ci_low", "ci_high", *(f"{name}_change" for name in measures), "futures"]
        table = pd.DataFrame(rows, columns=["change", "kind", "site", "product", *numbers]).astype(
            dict.fromkeys(numbers, float)
        )
        return table.sort_values("saving", ascending=False, kind="stable", ignore_index=True)

    def _frontier_candidates(self, searched: Judge) -> list[Design]:
        """The design with more and less stock, and an even choice of those that none beat in the search."""
        levers, plans = self._levers, self._plans
        plan = plans.baseline(self.design).plan
        stocked = [levers.change(self.design, moves.more_stock(levers, self.design, plan, d)) for d in _MORE_DAYS]
        anchor = max(searched.reached, key=searched.reached.__getitem__, default=GIVEN)
        unbeaten = _unbeaten({d: _point(searched, anchor, d, self._aim.service) for d in searched.reached})
        if "policy" not in levers.scope.kinds:
            unbeaten = [design.after({POLICY: None}) for design in unbeaten]
        unbeaten = [design for design in unbeaten if plans.is_planned(design) or not levers.is_large]
        spread = [unbeaten[round(at)] for at in np.linspace(0, len(unbeaten) - 1, _FRONTIER - 2) if unbeaten]
        designs = dict.fromkeys([*map(self.design.after, stocked[:2]), *spread])
        designs |= dict.fromkeys(map(self.design.after, stocked[2:]))
        return [d for d in designs if d not in self.judge.reached and plans.is_possible(d)][:_FRONTIER]

    def _frontier(self) -> pd.DataFrame:
        """A design that met fewer futures is placed by its paired difference from the recommended one."""
        judge, rows = self.judge, list[dict[str, Any]]()
        designs = dict.fromkeys([self.design, GIVEN, *sorted(judge.reached, key=len)])
        ours = judge.score(GIVEN).loss - judge.score(self.design).loss
        points = {design: _point(judge, self.design, design, self._aim.service) for design in designs}
        for design in _unbeaten({d: point for d, point in points.items() if not self._is_ahead_by_luck(d, points)}):
            draws = judge.reached[design]
            name = "recommended" if design == self.design != GIVEN else "as given" if design == GIVEN else ""
            amounts = {"mean_cost": "total_cost"} | (
                {"profit": "profit"} if "profit" in judge.score(GIVEN).totals else {}
            )
            levels = amounts | {measure: measure for measure in self._measures()}
            gain = judge.score(GIVEN).loss.value - _point(judge, self.design, design, self._aim.service)[0]
            apart = judge.score(self.design, draws).loss - judge.score(design, draws).loss
            half = hypot(ours.half_width(), apart.half_width()) if design != GIVEN else 0.0
            rows.append(
                {"design": name or f"alternative {sum(row['design'].startswith('alt') for row in rows) + 1}"}
                | {column: _level(judge, self.design, design, measure) for column, measure in levels.items()}
                | {"saving": gain, "ci_low": gain - half, "ci_high": gain + half, "futures": draws}
                | {"policy": self._plans.policy(design)[0], "changes": words(self._levers, design)}
            )
        return pd.DataFrame(rows)

    def _is_ahead_by_luck(self, design: Design, points: Mapping[Design, tuple[float, float]]) -> bool:
        """It seems to beat the recommended design on both counts, but its gain cannot be told from 0."""
        if design == self.design or not all(np.less_equal(points[design], points[self.design])):
            return False
        ours, theirs = (self.judge.score(each, self.judge.reached[design]) for each in (self.design, design))
        return not _surely(ours.loss - theirs.loss, 0)

    def _measures(self) -> list[str]:
        return list(
            dict.fromkeys(
                [self._aim.service.measure, "fill_rate", "served_share", *(t.measure for t in self._aim.targets)]
            )
        )

    def _figures(self, score: Score) -> dict[str, Estimate]:
        names = ["total_cost", "profit", *self._measures(), "on_time_share", "lost_units", "stock_units"]
        return {name: _bounded(name, score.mean(name)) for name in names if name in score.totals}

    def _about(self, target: Target, given: Score, after: Score) -> dict[str, Any]:
        reached = after.mean(target.measure)
        return {
            "measure": target.measure,
            "limit": target.limit,
            "given": _bounded(target.measure, given.mean(target.measure)),
            "reached": _bounded(target.measure, reached),
            "met": not target.miss(reached.value),
        }


def _one(names: Iterable[str]) -> str:
    distinct = set(names)
    return distinct.pop() if len(distinct) == 1 else ""


def _surely(difference: Mean, above: float) -> bool:
    return difference.value - difference.half_width() > above


def _within(measure: str, value: float) -> float:
    """A correction for luck can carry a mean past what is possible."""
    return value if measure in ("total_cost", "profit") else float(np.clip(value, 0, 1 if measure in SHARES else None))


def _bounded(measure: str, mean: Mean) -> Estimate:
    return {key: None if value is None else _within(measure, value) for key, value in mean.estimate().items()}


def _level(judge: Judge, anchor: Design, design: Design, measure: str) -> float:
    draws = judge.reached[design]
    own, anchors = (judge.score(each, draws).mean(measure).value for each in (design, anchor))
    level = judge.score(anchor).mean(measure).value
    if measure in SHARES and anchors < min(own, 1):  # it closes the same part of the gap, and so stays below 1
        return _within(measure, 1 - (1 - level) * (1 - own) / (1 - anchors))
    return _within(measure, level + own - anchors)


def _point(judge: Judge, anchor: Design, design: Design, service: Target) -> tuple[float, float]:
    """Its loss and its service, both the lower the better."""
    priced = "profit" in judge.score(anchor).totals
    loss = -_level(judge, anchor, design, "profit") if priced else _level(judge, anchor, design, "total_cost")
    return loss, service.sign * _level(judge, anchor, design, service.measure)


def _unbeaten(points: Mapping[Design, tuple[float, float]]) -> list[Design]:
    """From the cheapest to the one that serves best. Of equals, the first."""
    kept: list[Design] = []
    for design in sorted(points, key=lambda design: (float(f"{points[design][0]:.10g}"), points[design][1])):
        if not kept or points[design][1] < points[kept[-1]][1] - _SAME_SERVICE:
            kept.append(design)
    return kept
