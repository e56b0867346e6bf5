"""What the search is after: the least loss, with a weight on the worst futures, subject to targets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import nan
from numbers import Real

from scenarios.errors import InputError, suggest
from twin.studies.session import names_in, require

SHARES = ("fill_rate", "served_share", "on_time_share", "within_promise_share")
_AMOUNTS = ("lost_units", "turnaround_median_days", "turnaround_p95_days")
_ROUNDING = 1e-9

TargetsLike = str | Sequence[str] | Mapping[str, float] | None


@dataclass(frozen=True)
class Target:
    """The mean of a measure over the futures: at least `limit` for a share, and at most for an amount."""

    measure: str
    limit: float

    @classmethod
    def parse(cls, text: str) -> "Target":
        measure, _, number = (part.strip() for part in text.partition("="))
        measure = measure.rstrip("<> ")
        if measure not in SHARES + _AMOUNTS:
            raise InputError(f'--target: no measure "{measure}". {suggest(measure, SHARES + _AMOUNTS)}')
        try:
            limit = float(number.removesuffix("%")) / (100 if number.endswith("%") else 1)
        except ValueError:
            limit = nan
        fits = 0 <= limit <= (1 if measure in SHARES else 1e15)
        require(fits, "--target", text, "a measure and its limit, such as fill_rate=0.95 or lost_units=1000")
        return cls(measure, limit)

    def __str__(self) -> str:
        return f"{self.measure}={self.limit:.12g}"

    @property
    def sign(self) -> int:
        """The measure times this is better the lower it is."""
        return -1 if self.measure in SHARES else 1

    def aim(self, margin: float) -> float:
        """The most that the measure times `sign` may be. No margin asks for more than perfection."""
        return max(self.sign * self.limit - margin, -1.0 if self.measure in SHARES else 0.0)

    def miss(self, value: float, margin: float = 0.0) -> float:
        """By how much the value falls short, in the measure's unit."""
        short = self.sign * value - self.aim(margin)
        return short if short > _ROUNDING else 0.0


@dataclass(frozen=True)
class Aim:
    """The loss is the cost or, with prices, the profit negated. `cvar_weight` of it is taken in the worst futures."""

    targets: tuple[Target, ...] = ()
    cvar_weight: float = 0.0
    cvar_level: float = 0.95

    @classmethod
    def parse(cls, given: TargetsLike, cvar_weight: float, cvar_level: float) -> "Aim":
        texts = [f"{key}={value}" for key, value in given.items()] if isinstance(given, Mapping) else names_in(given)
        targets = tuple(Target.parse(part) for text in texts for part in text.split(","))
        if len({target.measure for target in targets}) < len(targets):
            raise InputError("--target names a measure twice. Give each one limit.")
        fits = isinstance(cvar_weight, Real) and 0 <= cvar_weight <= 1
        require(fits, "--cvar-weight", cvar_weight, "a fraction from 0 to 1")
        fits = isinstance(cvar_level, Real) and 0 <= cvar_level <= 0.999
        require(fits, "--cvar-level", cvar_level, "a fraction from 0 to 0.999, such as 0.9")
        return cls(targets, cvar_weight, cvar_level)

    @property
    def service(self) -> Target:
        """What the frontier sets against cost."""
        return self.targets[0] if self.targets else Target("fill_rate", 0.0)
