"""When warranty data cannot support a fit, and when a fit deserves less trust."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.fitting.outcome import Notes
from scenarios.fitting.warranty.lifetimes import Lifetimes
from scenarios.fitting.warranty.likelihood import Fit, fit_law
from scenarios.schema import SCHEMAS

_LEAST_FAILURES = 3
_FEW_FAILURES = 20
_DECISIVE = 7.0  # in log-likelihood: odds of about 1,000 to 1


def why_unfit(lifetimes: Lifetimes, parameters: int) -> str | None:
    data, (ages, failed) = lifetimes.data, lifetimes.failures
    ruled_out = lifetimes.ages == "interval" or (lifetimes.ages == "exact" and data.chart)
    if data.fails_on_entry and ruled_out and data.layout != "intervals":
        age = "age 0" if (data.age == 0).any() else "their entry age"
        return f'some failures are recorded at {age}, which --ages {lifetimes.ages} rules out. Use "spread" or "start".'
    wait = "Wait for more history, or pool similar products."
    if failed.sum() < _LEAST_FAILURES:
        under = " under warranty" if failed.sum() < data.failed.sum() else ""
        return f"a law needs at least {_LEAST_FAILURES} failures, and there are {failed.sum():g}{under}. {wait}"
    if len(ages) < parameters:
        return f"{parameters} parameters need failures at {parameters} different ages, not {len(ages)}. {wait}"
    return None


def refuse_unfit(lifetimes: Lifetimes, parameters: int) -> None:
    if reason := why_unfit(lifetimes, parameters):
        raise InputError(f"{lifetimes.data.source}: the data cannot support a fit: {reason}")


def refuse_runaway(fit: Fit) -> None:
    if fit.ran_away or fit.law.scale_days > SCHEMAS["products"].columns["failure_scale_days"].high:
        mend = "Check the ages and --unit" + ("." if fit.likelihood.defective else ", or try --defective.")
        raise InputError(
            f"{fit.lifetimes.data.source}: the data cannot support a fit: the likelihood has no sensible maximum "
            f"(the shape runs to {fit.law.shape:.3g} and the scale to {fit.law.scale_days:.3g} days). {mend}"
        )


def settle_warranty(lifetimes: Lifetimes, notes: Notes) -> Lifetimes:
    """Without a stated warranty, see whether claims stop dead at some age.

    Units past their warranty would otherwise count as sound, and flatten the law. The test allows a defective fraction,
    under which claims may die out by themselves.
    """
    data, last = lifetimes.data, lifetimes.failures[0][-1]
    ends = np.unique(np.ceil(np.array([last, last + (lifetimes.ages in ("spread", "start"))]) * data.unit_days - 0.8))
    ends = ends[(ends > 0) & (ends < lifetimes.oldest_days - 1)]
    cut = [replace(lifetimes, warranty_days=end) for end in ends]
    limited = [
        fit_law(each, defective=True) for each in cut if each.covered.all() and _claims_missing(each) > _DECISIVE
    ]
    best = max(limited, key=lambda fit: fit.log_likelihood, default=None)
    if best and best.log_likelihood > _DECISIVE + max(
        fit_law(lifetimes, family, defective=True).log_likelihood for family in ("weibull", "lognormal")
    ):
        notes.warnings.append(
            f"Claims stop dead after {last:g} {data.unit} although units grow older, so the warranty is taken to be "
            f"{best.lifetimes.warranty_days:.0f} days. State it with --warranty-days."
        )
        return best.lifetimes
    notes.warnings.append(
        "No --warranty-days: every unit counts as watched and covered at all ages, and the forecast is of all failures."
    )
    return lifetimes


def _claims_missing(lifetimes: Lifetimes) -> float:
    """The failures that the plain law expects after the warranty, among the units that have grown so old."""
    law, ages = fit_law(lifetimes).law, lifetimes.days(lifetimes.data.last)
    unseen = np.maximum(law.claimed_by(ages), law.failed_by(lifetimes.days(lifetimes.entered)))
    return float(lifetimes.unclaimed @ (law.failed_by(ages) - unseen).mean(axis=1))


def weaknesses(
    fit: Fit, estimates: dict[str, tuple[float, float, float]], rivals: list[Fit], p_value: float | None
) -> list[str]:
    """The reasons not to rely on a fit."""
    found, (ages, failed) = [], fit.lifetimes.failures
    if failed.sum() < _FEW_FAILURES:
        found.append(f"Only {failed.sum():g} failures: the law is rough. Go by the intervals, not the estimates.")
    _, low, high = estimates["failure_shape"]
    if not high < 2.5 * low:
        found.append("The data hardly fix the shape, so they say little about ages beyond those seen.")
    if len(ages) <= len(fit.point):
        found.append(f"Failures at only {len(ages)} ages fit any such law, so this one cannot be tested.")
    if "defective_pct" in estimates and estimates["defective_pct"][2] > 99.99:
        found.append("The data do not show a defective fraction: all units may be able to fail. Drop --defective.")
    if p_value is not None and p_value < 0.001:
        found.append("The failures by age depart from this law by more than chance, so the intervals are too narrow.")
    best = min((rival for rival in rivals if not rival.ran_away), key=lambda rival: rival.aic, default=fit)
    if best.aic < fit.aic - 2 * _DECISIVE:
        options = f"--law {best.law.family}" + " --defective" * best.likelihood.defective
        found.append(f"Another law fits far better, by {fit.aic - best.aic:,.0f} in AIC: try {options}.")
    return found


def remarks(fit: Fit, readings: list[Fit], chosen: bool) -> list[str]:
    """What else the user should know. `chosen` says that the age convention is their own choice."""
    found, lifetimes, data = [], fit.lifetimes, fit.lifetimes.data
    if late := data.failed[~lifetimes.covered].sum():
        found.append(f"{late:,.0f} failures after the warranty are left out, since most such failures go unreported.")
    if np.inf > lifetimes.warranty_days > 1.5 * lifetimes.oldest_days:
        found.append(
            f"No unit is older than {lifetimes.oldest_days:,.0f} days: the rest of the warranty is extrapolated."
        )
    # Likelihoods compare only where they are probabilities of the same failures.
    counted = [reading for reading in readings if reading.lifetimes.ages != "exact"]
    counted = [reading for reading in counted if (reading.lifetimes.covered == lifetimes.covered).all()]
    best = max(counted, key=lambda reading: reading.log_likelihood, default=fit)
    shapes = [reading.law.shape for reading in readings]
    if lifetimes.ages != "exact" and best.log_likelihood > fit.log_likelihood + _DECISIVE:
        found.append(f"The data fit far better with --ages {best.lifetimes.ages}. Check how ages were recorded.")
    elif not chosen and max(shapes) > 1.25 * min(shapes):
        found.append(
            f"The age convention matters here: the shape is from {min(shapes):.3g} to {max(shapes):.3g}, depending on "
            "--ages. See the table conventions."
        )
    return found


def odd_periods(history: pd.DataFrame | None) -> list[str]:
    """A last period that is not yet complete looks like good news, and drags the law with it."""
    if history is None:
        return []
    seen, fitted = history.claims.iloc[-1], history.fitted.iloc[-1]
    if seen >= min(fitted - 3 * np.sqrt(fitted), 0.75 * fitted):
        return []
    return [
        f"The last period has {seen:,.0f} claims where the law expects {fitted:,.0f}. If it is incomplete, remove it."
    ]
