"""From warranty history to a failure law, its intervals, a forecast of claims and the rows that a case needs."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any, get_args

import numpy as np
import pandas as pd

from scenarios.failure import FailureLaw
from scenarios.fitting.outcome import Notes, Outcome, parameter_table
from scenarios.fitting.warranty import alarms, claims, doubts, observed
from scenarios.fitting.warranty.lifetimes import Ages, FieldData, Lifetimes
from scenarios.fitting.warranty.likelihood import Family, Fit, fit_law
from scenarios.table import listing

UNNAMED_MARKET, UNNAMED_PRODUCT = "name a market", "name a product"
_DRAWS = 1000


def calibrate_warranty(
    data: FieldData,
    notes: Notes,
    *,
    family: Family,
    defective: bool,
    ages: Ages | None,
    warranty_days: int | None,
    period_days: int,
    horizon: int,
    start: date | None = None,
) -> Outcome:
    """The installed base and the forecast are for `start`, or else for the end of the history."""
    lifetimes = Lifetimes(
        data, ages if ages and ages in data.conventions else data.natural_ages, warranty_days or np.inf
    )
    doubts.refuse_unfit(lifetimes, 2 + defective)
    if warranty_days is None:
        lifetimes = doubts.settle_warranty(lifetimes, notes)
    fit = fit_law(lifetimes, family, defective)
    doubts.refuse_runaway(fit)
    fit, bad_batches = alarms.without_bad_batches(fit)
    sound = fit.lifetimes
    rivals = [fit_law(sound, name, some) for name in get_args(Family) for some in (False, True)]
    readings = _under_each_convention(fit)
    law, estimates, rng = fit.law, _estimates(fit), np.random.default_rng(0)
    draws, base = fit.draws(_DRAWS, rng), claims.installed_base(lifetimes, law, _gap_days(data, start, notes))
    p_value = observed.lack_of_fit(sound, law, len(fit.point))
    weaknesses = doubts.weaknesses(fit, estimates, rivals, p_value)
    notes.warnings += weaknesses + doubts.remarks(fit, readings, chosen=ages is not None)
    tables = {
        "parameters": parameter_table(estimates),
        "products": pd.DataFrame([{"product": data.product, **_case_columns(fit)}]),
        "installed_base": _for_a_case(base, data),
        "curve": observed.curve(sound, law, draws),
        "claims_forecast": claims.claims_forecast(base, law, draws, np.arange(horizon + 1) * period_days, rng),
        **claims.chart_tables(lifetimes, law),
        **({} if bad_batches is None else {"alarms": bad_batches}),
        "laws": _law_table(rivals, fit),
        "conventions": _convention_table(readings, fit),
    }
    notes.warnings += doubts.odd_periods(tables.get("claims_history"))
    last = tables["claims_forecast"].iloc[-1]
    summary: dict[str, Any] = _describe(fit) | {
        "units": float(data.units.sum()),
        "failures": float(lifetimes.failures[1].sum()),
        "fit_p_value": p_value,
        "reliable": not weaknesses,
        "period_days": period_days,
        "periods": horizon,
        "start_date": (start or data.end).isoformat() if data.end else None,
        "claims_to_come": {"mean": last.cumulative, "low": last.cumulative_low, "high": last.cumulative_high},
    }
    notes.defaults.append(summary["convention"])
    findings = _findings(summary, fit, estimates, draws)
    if bad_batches is not None and len(bad_batches):
        findings.insert(1, alarms.sentence(bad_batches, is_left_out=sound is not lifetimes))
        notes.warnings.append(
            f"Claims run far above the law in cohort {listing(bad_batches.cohort)}: see the table alarms. The forecast "
            "and the installed base count those units as sound."
        )
    return Outcome(summary | {"findings": findings}, tables)


def _gap_days(data: FieldData, start: date | None, notes: Notes) -> int:
    """The days from the end of the history to the start of the case."""
    if start is None or start == data.end:
        return 0
    if data.end is None:
        notes.warnings.append(
            f"The history has no full dates, so it is taken to end as the case starts, on {start}. If it ends on "
            "another day, give that with --as-of."
        )
        return 0
    days = (start - data.end).days
    both = f"The history runs to {data.end - timedelta(days=1)}, and the case starts on {start}."
    notes.warnings.append(
        f"{both} The installed base is aged by {days:,} days, and loses the units that fail or leave the warranty "
        "meanwhile. Units sold in those days are not in the history: add them to installed_base."
        if days > 0
        else f"{both} The installed base is taken back by {-days:,} days, and has no units that were sold since."
    )
    return days


def _under_each_convention(fit: Fit) -> list[Fit]:
    data, likelihood = fit.lifetimes.data, fit.likelihood
    others = [
        replace(fit.lifetimes, ages=ages) for ages in data.conventions if data.whole_ages or ages == fit.lifetimes.ages
    ]
    possible = [other for other in others if doubts.why_unfit(other, len(fit.point)) is None]
    return [fit_law(other, likelihood.family, likelihood.defective) for other in possible]


def _parameters(law: FailureLaw) -> dict[str, float]:
    return {
        "failure_shape": law.shape,
        "failure_scale_days": law.scale_days,
        "defective_pct": 100 * law.defective_share,
    }


def _case_columns(fit: Fit) -> dict[str, Any]:
    warranty_days = fit.law.warranty_days if np.isfinite(fit.lifetimes.warranty_days) else None
    return {"failure_law": fit.law.family, **_parameters(fit.law), "warranty_days": warranty_days}


def _estimates(fit: Fit) -> dict[str, tuple[float, float, float]]:
    law, intervals = fit.law, fit.intervals()
    estimates = {
        "failure_shape": (law.shape, *intervals["shape"]),
        "failure_scale_days": (law.scale_days, *intervals["scale_days"]),
    }
    if share := intervals.get("defective_share"):
        estimates["defective_pct"] = (100 * law.defective_share, 100 * share[0], 100 * share[1])
    return estimates


def _for_a_case(base: pd.DataFrame, data: FieldData) -> pd.DataFrame:
    """A blank key would give every market and product all the units, so it gets a name that a case refuses."""
    named = base.assign(market=base.market.replace("", UNNAMED_MARKET), product=data.product or UNNAMED_PRODUCT)
    return named[["market", "product", "quantity", "age_days", "oldest_days"]]


def _law_table(rivals: list[Fit], fit: Fit) -> pd.DataFrame:
    rows = [
        {"failure_law": rival.law.family, "defective": rival.likelihood.defective, **_parameters(rival.law)}
        | {"log_likelihood": rival.log_likelihood, "aic": rival.aic}
        for rival in rivals
    ]
    table = pd.DataFrame(rows)
    return table.assign(chosen=(table.failure_law == fit.law.family) & (table.defective == fit.likelihood.defective))


def _convention_table(readings: list[Fit], fit: Fit) -> pd.DataFrame:
    table = pd.DataFrame([{"ages": reading.lifetimes.ages, **_parameters(reading.law)} for reading in readings])
    return table.assign(chosen=table.ages == fit.lifetimes.ages)


def _describe(fit: Fit) -> dict[str, Any]:
    data, ages = fit.lifetimes.data, fit.lifetimes.ages
    return _case_columns(fit) | {
        "failure_scale": fit.law.scale_days / data.unit_days,
        "time_unit": data.unit,
        "unit_days": data.unit_days,
        "ages": ages,
        "convention": fit.lifetimes.sentence,
        "layout": data.layout,
        "log_likelihood": fit.log_likelihood,
    }


def _findings(
    summary: dict[str, Any], fit: Fit, estimates: dict[str, tuple[float, float, float]], draws: list[FailureLaw]
) -> list[str]:
    law, to_come = fit.law, summary["claims_to_come"]
    in_unit = "" if summary["unit_days"] == 1 else f" ({summary['failure_scale']:,.6g} {summary['time_unit']})"
    defective = f", for the {law.defective_share:.1%} of units that can fail" if fit.likelihood.defective else ""
    age = summary["warranty_days"] or fit.lifetimes.oldest_days
    within = f"the warranty of {age} days" if summary["warranty_days"] else f"{age:,.0f} days, the greatest age seen"
    low, high = np.quantile([draw.failed_by(age) for draw in draws], (0.025, 0.975))
    days, start = summary["periods"] * summary["period_days"], summary["start_date"]
    when = f"the {days:,} days from {start}" if start else f"the next {days:,} days"
    return [
        f"{fit.lifetimes.failures[1].sum():,.0f} failures among {fit.lifetimes.data.units.sum():,.0f} units give a "
        f"{'Weibull' if law.family == 'weibull' else 'lognormal'} law with shape {law.shape:.4g} and scale "
        f"{law.scale_days:,.0f} days{in_unit}{defective}.{_meaning(law, *estimates['failure_shape'][1:])}",
        f"{100 * law.failed_by(age):.3g}% of units fail within {within} (95% interval {100 * low:.3g}% to "
        f"{100 * high:.3g}%).",
        f"Expect {to_come['mean']:,.0f} claims from the units now in the field over {when} "
        f"({to_come['low']:,.0f} to {to_come['high']:,.0f}).",
        f'Ages are read as "{summary["ages"]}". {summary["convention"]}',
    ]


def _meaning(law: FailureLaw, lowest_shape: float, highest_shape: float) -> str:
    if law.family != "weibull" or law.defective_share < 1:
        return ""
    if lowest_shape > 1:
        return " The failure rate rises with age."
    return " The failure rate falls with age." if highest_shape < 1 else ""
