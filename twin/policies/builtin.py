"""The policies that come with LoopTwin. Their settings are the fields, and count periods unless they say days."""

from dataclasses import dataclass, fields
from typing import ClassVar

from scenarios.errors import InputError
from scenarios.network import Network
from twin.policies.base import Policy, Replan
from twin.policies.observation import Observation

_EARLY_END = "disruption ended early"


@dataclass
class BuiltIn(Policy):
    keyword: ClassVar[str]
    review_days = 0
    _RANGES: ClassVar[dict[str, tuple[float, float]]] = {
        "every": (1, 1e6), "lookahead": (1, 1e6), "futures": (1, 1000), "cvar_weight": (0, 1), "cvar_level": (0, 0.999),
    }  # fmt: skip

    def __post_init__(self) -> None:
        for field in fields(self):
            value, (low, high) = getattr(self, field.name), self._RANGES.get(field.name, (0, 1e6))
            if value is not None and not low <= value <= high:
                raise InputError(f"Policy {self.keyword}: {field.name} must be from {low:g} to {high:g}, not {value}.")

    def prepare(self, network: Network) -> None:
        """Set the days between reviews."""


def _usual_interval(network: Network) -> int:
    """About a quarter, but short enough for four replans where the horizon has the periods."""
    return max(min(round(90 / network.period_days), (network.periods - 1) // 4), 1)


def _on_schedule(policy: Policy, observation: Observation, replan: Replan) -> Replan | None:
    """Between its reviews, a scheduled policy only withdraws flows that were planned for a disruption that is over."""
    if policy.review_days and observation.day and observation.day % policy.review_days == 0:
        return replan
    return Replan(reconfigure=False, reason=_EARLY_END) if observation._ended_early else None


@dataclass
class Static(BuiltIn):
    """Never replans."""

    keyword = "static"


@dataclass
class Reroute(BuiltIn):
    """New flows every few periods, through the sites of the first plan."""

    keyword = "reroute"
    on_disruption = True
    every: int | None = None

    def prepare(self, network: Network) -> None:
        self.review_days = (self.every or _usual_interval(network)) * network.period_days

    def decide(self, observation: Observation) -> Replan | None:
        return _on_schedule(self, observation, Replan(reconfigure=False, reason="scheduled"))


@dataclass
class Periodic(Reroute):
    """New sites and flows every few periods."""

    keyword = "periodic"
    lookahead: int | None = None
    frozen: int = 0

    def decide(self, observation: Observation) -> Replan | None:
        return _on_schedule(self, observation, Replan(lookahead=self.lookahead, frozen=self.frozen, reason="scheduled"))


@dataclass
class Triggered(BuiltIn):
    """Replans when a disruption begins or eases, the forecast drifts or orders pile up. A threshold of 0 is off."""

    keyword = "triggered"
    on_disruption = True
    disruption: bool = True
    drift_pct: float = 15
    backlog_days: float = 3
    cooldown_days: int = 30
    lookahead: int | None = None
    frozen: int = 0

    def prepare(self, network: Network) -> None:
        self.review_days, self._unanswered = min(7, network.period_days), False

    def decide(self, observation: Observation) -> Replan | None:
        self._unanswered |= self.disruption and observation.disruption_news
        last = observation.last_replan_day
        if last is not None and observation.day - last < self.cooldown_days and not observation._ended_early:
            return None
        signals = {
            "disruption": self._unanswered or observation._ended_early,
            "forecast drift": 0 < self.drift_pct <= 100 * observation.forecast_drift,
            "backlog": 0 < self.backlog_days <= observation.backlog_days,
        }
        self._unanswered = False
        reason = ", ".join(name for name, raised in signals.items() if raised)
        return Replan(lookahead=self.lookahead, frozen=self.frozen, reason=reason) if reason else None


@dataclass
class Hedged(BuiltIn):
    """Starts from the sites that do best over sampled futures, and keeps them. With `every`, it reroutes."""

    keyword = "hedged"
    futures: int = 8
    cvar_weight: float = 0.0
    cvar_level: float = 0.95
    every: int | None = None

    def prepare(self, network: Network) -> None:
        self.review_days, self.on_disruption = (self.every or 0) * network.period_days, bool(self.every)

    def decide(self, observation: Observation) -> Replan | None:
        return _on_schedule(self, observation, Replan(reconfigure=False, reason="scheduled"))


BUILT_IN: dict[str, type[BuiltIn]] = {kind.keyword: kind for kind in (Static, Reroute, Periodic, Triggered, Hedged)}
