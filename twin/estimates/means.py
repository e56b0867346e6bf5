"""An estimated mean with what is known of its error, and the verdict on a difference of two."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import ceil, floor, hypot, inf, log10, sqrt
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from scenarios.network import Floats

Estimate = dict[str, float | None]

_POWER = 2.0  # times the futures that would settle a question half of the time settles it four times in five
_ROUNDING = 1e-7  # of the cost: a smaller difference is the solver's


@dataclass(frozen=True, eq=False)
class Mean:
    """Means over the same futures can be added and subtracted. They stay paired, so their common luck cancels."""

    value: float
    influence: Floats  # [future], the jackknife's pseudo-values less their mean
    raw: Floats  # [future], what the ordinary futures gave
    doubts: Mapping[str, float] = field(default_factory=dict)  # for each source of luck, what one unseen run could move

    @classmethod
    def plain(cls, values: ArrayLike) -> "Mean":
        """The equally weighted mean of one value for each future."""
        raw = np.asarray(values, dtype=float)
        value = float(raw[0] + (raw - raw[0]).mean())
        return cls(value, raw - value, raw)

    def __add__(self, other: "Mean | float") -> "Mean":
        if not isinstance(other, Mean):
            return Mean(self.value + other, self.influence, self.raw + other, self.doubts)
        doubts = {
            name: self.doubts.get(name, 0) + other.doubts.get(name, 0) for name in {**self.doubts, **other.doubts}
        }
        return Mean(self.value + other.value, self.influence + other.influence, self.raw + other.raw, doubts)

    def __mul__(self, factor: float) -> "Mean":
        doubts = {name: doubt * factor for name, doubt in self.doubts.items()}
        return Mean(self.value * factor, self.influence * factor, self.raw * factor, doubts)

    def __neg__(self) -> "Mean":
        return self * -1

    def __sub__(self, other: "Mean | float") -> "Mean":
        return self + -other

    @property
    def futures(self) -> int:
        return len(self.influence)

    @property
    def standard_error(self) -> float:
        count = self.futures
        return sqrt(self.influence @ self.influence / (count * (count - 1))) if count > 1 else inf

    def half_width(self, comparisons: int = 1) -> float:
        """Half the 95% interval, widened by Bonferroni's rule to hold for all `comparisons` at once."""
        if self.futures < 2:
            return inf
        level = 1 - 0.025 / max(comparisons, 1)
        seen = stdtrit(self._degrees_of_freedom(), level) * self.standard_error
        return float(max(seen, ndtri(level) * hypot(*self.doubts.values())))

    def estimate(self, comparisons: int = 1) -> Estimate:
        if (half := self.half_width(comparisons)) == inf:
            return {"mean": self.value, "ci_low": None, "ci_high": None}
        return {"mean": self.value, "ci_low": self.value - half, "ci_high": self.value + half}

    def _degrees_of_freedom(self) -> float:
        """Satterthwaite's: a variance that rests on a few large values is worth few futures."""
        most, largest = self.futures - 1, np.abs(self.influence).max()
        if not largest:
            return most
        squares = (self.influence / largest) ** 2
        return float(min(most, 2 * squares.sum() ** 2 / max(self.futures * squares.var(), 1e-12)))


@dataclass(frozen=True)
class Verdict:
    """What can be said of a difference. `futures_needed`, in all, is given only where it is still open."""

    finding: Literal["lower", "higher", "same", "open"]
    same_within_pct: float
    futures_needed: int | None = None

    def words(self, lower: str = "cheaper", higher: str = "dearer") -> str:
        if self.finding == "open":
            return "too few futures to say" + (
                f"; about {self.futures_needed:,} would do" if self.futures_needed else ""
            )
        return {"lower": lower, "higher": higher, "same": f"the same within {self.same_within_pct:g}%"}[self.finding]


def verdict(difference: Mean, scale: float, same_within_pct: float, comparisons: int = 1) -> Verdict:
    """Two are the same if the whole interval of their difference lies within `same_within_pct` of `scale`."""
    size, half = abs(difference.value), difference.half_width(comparisons)
    tolerance = abs(scale) * max(same_within_pct / 100, _ROUNDING)
    if size + half <= tolerance:
        return Verdict("same", same_within_pct)
    if size > half:
        return Verdict("lower" if difference.value < 0 else "higher", same_within_pct)
    room = max(size, tolerance - size)
    if half == inf or not room:
        return Verdict("open", same_within_pct)
    return Verdict("open", same_within_pct, _rounded_up(_POWER * difference.futures * (half / room) ** 2))


def _rounded_up(count: float) -> int:
    """To two significant digits."""
    unit = 10 ** max(floor(log10(count)) - 1, 0)
    return int(ceil(count / unit) * unit)
