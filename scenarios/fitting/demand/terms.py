"""The terms of which a pattern is made: a line, yearly waves, and the calendar's months."""

import numpy as np
from scipy import linalg

from scenarios.network import Floats, Ints

YEAR_DAYS = 365.25
MOST_WAVES = 5
BY_MONTH = MOST_WAVES + 1
"""The sharpest season, which has a factor for each month in place of waves."""

COUNT = 1 + 2 * MOST_WAVES + 11
_TREND_KEPT_A_MONTH = 0.95
_MONTH_EDGES = np.cumsum([0, 31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MONTH_CONTRASTS = linalg.helmert(12).T


def columns(trend: bool, season: int) -> Ints:
    """The terms of a pattern whose season has so many waves, or is `BY_MONTH`."""
    yearly = np.arange(1 + 2 * MOST_WAVES, COUNT) if season == BY_MONTH else np.arange(1, 1 + 2 * season)
    return np.r_[np.zeros(int(trend), dtype=np.int64), yearly]


def elapsed(days: Floats) -> Floats:
    """The years of growth by each day, counted from the end of the history. No growth goes on for ever."""
    fading = -np.log(_TREND_KEPT_A_MONTH) / 30
    return (np.minimum(days, 0) - np.expm1(-fading * np.maximum(days, 0)) / fading) / YEAR_DAYS


def terms(middles: Floats, lengths: Floats, day_of_year: float) -> Floats:
    """The terms [period, term], for a history that ends so many days into a year."""
    angles = 2 * np.pi * np.outer(middles, np.arange(1, MOST_WAVES + 1)) / YEAR_DAYS
    waves = np.dstack([np.sin(angles), np.cos(angles)]).reshape(len(middles), -1)
    first, last = (_days_in_months(day_of_year + middles + side * lengths) for side in (-0.5, 0.5))
    return np.c_[elapsed(middles), waves, (last - first) / lengths[:, None] @ _MONTH_CONTRASTS]


def _days_in_months(days: Floats) -> Floats:
    years, rest = np.divmod(days[:, None], YEAR_DAYS)
    return years * np.diff(_MONTH_EDGES) + np.clip(rest - _MONTH_EDGES[:-1], 0, np.diff(_MONTH_EDGES))
