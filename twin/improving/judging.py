"""The twin as judge: designs run on common futures, within a budget.

A draw is a future and, if the case has rare risks, another in which one of them is made to strike. The first draws
stay the same however many follow, so a design that survives a round needs only the further ones.
"""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from scenarios.network import Floats
from twin.estimates.design import Run, listed
from twin.estimates.luck import Luck
from twin.estimates.means import Mean
from twin.estimates.risks import Incidents, Risk, Stakes, in_turns, risks_of, struck_and_spared
from twin.estimates.weights import Weights
from twin.improving.aims import Aim
from twin.improving.designs import Design
from twin.improving.levers import Levers
from twin.improving.plans import Plans
from twin.studies.limits import CAP_TOLERANCE
from twin.studies.session import Session
from twin.studies.stakes import USUAL_FUTURES
from twin.studies.trials import Setup, Trial, run_listed
from twin.world.chance.incidents import draw_incidents

MOST_DRAWS, MOST_FRESH_DRAWS = 1024, 400
_RARE = 0.5
_FORCED = -1  # a draw that no other study takes


@dataclass(eq=False)
class Score:
    """How one design did in the first so many draws. Scores of as many draws are paired."""

    totals: dict[str, Floats]  # the columns of `replications`, for each run
    weights: Weights
    aim: Aim

    def mean(self, measure: str) -> Mean:
        """A run that has no value, as of a share of nothing, counts as the others do."""
        values = self.totals[measure]
        known = ~np.isnan(values)
        return self.weights.mean(np.where(known, values, values[known].mean() if known.any() else np.nan))

    @property
    def losses(self) -> Floats:
        return -self.totals["profit"] if "profit" in self.totals else self.totals["total_cost"]

    @cached_property
    def loss(self) -> Mean:
        return self.weights.mean(self.losses)

    @cached_property
    def tail(self) -> Mean:
        """The mean loss in the worst futures: their threshold, and the mean excess over it (Rockafellar, Uryasev)."""
        losses, worst = self.losses, 1 - self.aim.cvar_level
        thresholds = np.unique(losses)
        low, high = 0, len(thresholds) - 1
        while low < high:
            middle = (low + high) // 2
            beyond = self.weights.mean((losses > thresholds[middle]).astype(float)).value
            low, high = (low, middle) if beyond <= worst else (middle + 1, high)
        return self.weights.mean(thresholds[low] + np.maximum(losses - thresholds[low], 0) / worst)

    @cached_property
    def objective(self) -> Mean:
        weight = self.aim.cvar_weight
        return self.loss * (1 - weight) + self.tail * weight if weight else self.loss


class Judge:
    """Its futures are numbered from `first`. It never runs a design twice in the same future."""

    def __init__(self, session: Session, levers: Levers, plans: Plans, aim: Aim, stakes: Stakes, first: int) -> None:
        self.spent = 0
        """Simulations so far, the forced ones included."""
        self._session, self._plans, self._aim, self._first = session, plans, aim, first
        self._network, self._has_noise, self._luck = levers.network, levers.has_noise, Luck(levers.network)
        self.risks = list(risks_of(self._network, plans.given.open_sites, USUAL_FUTURES, stakes))
        # Without stakes, risks take even turns, and among many a further ordinary future shows each more often.
        self.rare = [risk for risk in self.risks if risk.chance < min(_RARE, 1 if stakes else 1 / len(self.risks))]
        self._turns, self._forced = in_turns(self.rare), list[Risk]()
        self._draws: list[tuple[Run, ...]] = []
        self._alike: dict[object, Run] = {}
        self._incidents: dict[Run, Incidents] = {}
        self._rows: dict[Design, dict[Run, Floats]] = {}
        self._columns: list[str] = []
        self._measures: dict[Run, Floats] = {}
        self._weights: dict[int, Weights] = {}
        self._scores: dict[tuple[Design, int], Score] = {}
        self._reached: dict[Design, int] = {}
        self._setups: dict[Design, Setup] = {}

    @property
    def reached(self) -> dict[Design, int]:
        """Each design that has run, and in how many draws."""
        return dict(self._reached)

    def breaks_cap(self, design: Design, other: Design, draws: int) -> bool:
        """Whether a design emits more than the case's cap on CO2, and more than the other one."""
        if (cap := self._network.settings.planning.max_co2_t) is None or not self._network.has_co2:
            return False
        own, others = (self.score(each, draws).mean("co2_t").value for each in (design, other))
        level = self.score(other).mean("co2_t").value
        return level + own - others > max(cap, level) * (1 + CAP_TOLERANCE)

    def price(self, designs: Iterable[Design], draws: int) -> int:
        """The simulations that it would take to score these designs."""
        runs = set(self._runs(draws))
        return sum(len(runs.difference(self._rows.get(design, ()))) for design in set(designs))

    def affordable(self, designs: Collection[Design], budget: float, most: int = MOST_DRAWS) -> int:
        """The most draws, up to `most`, that the budget pays for."""
        low, high = 0, 1
        while high <= most and self.price(designs, high) <= budget:
            low, high = high, 2 * high
        high = min(high, most + 1)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.price(designs, middle) <= budget else (low, middle)
        return low

    def run(self, designs: Iterable[Design], draws: int, label: str) -> None:
        designs, runs = list(dict.fromkeys(designs)), list(dict.fromkeys(self._runs(draws)))
        runs.sort(key=lambda run: run.incidents is not None)
        wanted = [(design, run) for run in runs for design in designs if run not in self._rows.get(design, ())]
        if wanted:
            self._simulate(wanted, label)
        self._reached |= {design: max(self._reached.get(design, 0), draws) for design in designs}

    def score(self, design: Design, draws: int | None = None) -> Score:
        """By default, over all the draws in which it has run."""
        draws = draws or self._reached[design]
        if (design, draws) not in self._scores:
            table = np.array([self._rows[design][run] for run in self._runs(draws)])
            totals = dict(zip(self._columns, table.T, strict=True))
            self._scores[design, draws] = Score(totals, self._weights_of(draws), self._aim)
        return self._scores[design, draws]

    def futures(self, design: Design) -> pd.DataFrame:
        """Its ordinary futures, as in `replications`."""
        draws = self._reached[design]
        return pd.DataFrame({"replication": self._first + np.arange(draws)} | {
            name: values[:draws] for name, values in self.score(design).totals.items()
        })  # fmt: skip

    def incidents(self, design: Design) -> list[Incidents]:
        """Those of its ordinary futures."""
        draws = self._reached[design]
        return [self._incidents[run] for run in self._runs(draws)[:draws]]

    def dearest_incidents(self, design: Design) -> list[Incidents]:
        """For each risk that costs anything, those of the run that it struck hardest. The dearest risk comes first."""
        runs, losses = self._runs(self._reached[design]), self.score(design).losses
        measures = np.array([self._measures[run] for run in runs])
        found: list[tuple[float, int, Run]] = []
        for risk in self.risks:
            if not (struck := self._luck.strikes(measures, risk.members) > 0).any():
                continue
            if (cost := risk.stake or losses[struck].mean() - losses[struck.all() | ~struck].mean()) > 0:
                hardest = np.lexsort((losses, self._luck.measured(measures, risk.members, "days")[0], struck))[-1]
                found.append((-risk.chance * cost, len(found), runs[hardest]))
        return [self._incidents[run] for *_, run in sorted(found)]

    def _simulate(self, wanted: list[tuple[Design, Run]], label: str) -> None:
        designs = dict.fromkeys(design for design, _ in wanted)
        self._setups = {d: self._setups.get(d) or self._plans.setup(d) for d in designs}
        setups = {design.name: setup for design, setup in self._setups.items()}
        unmeasured = {run: design for design, run in wanted if run not in self._measures}
        trials = [Trial(design.name, run, measured=unmeasured.get(run) == design) for design, run in wanted]
        outcomes = run_listed(self._session, setups, trials, label)
        self.spent += len(trials)
        groups: dict[tuple[Design, bool], list[Run]] = {}
        for design, run in wanted:
            groups.setdefault((design, run.incidents is None), []).append(run)
        for (design, ordinary), runs in groups.items():
            tables = outcomes[design.name, ordinary]
            totals = tables["replications"].drop(columns=["scenario", "policy", "replication"])
            self._columns = list(totals.columns)
            self._rows.setdefault(design, {}).update(zip(runs, totals.to_numpy(dtype=float), strict=True))
            if measured := [run for run in runs if unmeasured.get(run) == design]:
                luck = tables["luck"]["value"].to_numpy(dtype=float).reshape(len(measured), -1)
                self._measures.update(zip(measured, luck, strict=True))

    def _runs(self, draws: int) -> list[Run]:
        """The ordinary runs, and then the forced ones."""
        self._draws += map(self._draw, range(len(self._draws), draws))
        return [run for runs in zip(*self._draws[:draws], strict=True) for run in runs]

    def _draw(self, number: int) -> tuple[Run, ...]:
        network, ordinary = self._network, Run(self._first + number)
        runs = [(ordinary, draw_incidents(network, ordinary.streams(network)))]
        if self.rare:  # in a future of its own, since designs also differ by the demand that they meet
            risk, other = next(self._turns), ordinary._replace(draw=_FORCED)
            struck = struck_and_spared(network, risk, other.streams(network), 0)[0]
            self._forced.append(risk)
            runs.append((other._replace(incidents=listed(network, struck)), struck))
        self._incidents.update(runs)
        # Where nothing but disruptions is random, one run stands for all those with the same incidents.
        return tuple(
            run if self._has_noise else self._alike.setdefault(listed(network, incidents), run)
            for run, incidents in runs
        )

    def _weights_of(self, draws: int) -> Weights:
        """A run counts for less by as much as forcing made its kind commoner."""
        if draws not in self._weights:
            measures = np.array([self._measures[run] for run in self._runs(draws)])
            drawn = np.full(len(measures), float(draws))
            for risk, forced in Counter(self._forced[:draws]).items():
                drawn += (self._luck.strikes(measures, risk.members) > 0) * forced / risk.chance
            controls = self._luck.controls(measures, self.risks, draws)
            self._weights[draws] = Weights(draws, np.arange(len(measures)) % draws, 1 / drawn, controls)
        return self._weights[draws]
