"""From sales history to a demand table, the uncertainty settings and a back-test."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.fitting.demand.backtest import Record, backtest
from scenarios.fitting.demand.forecast import LEAST_PERIODS, LEVELS, DemandModel
from scenarios.fitting.demand.last_period import without_part_period
from scenarios.fitting.demand.law import Interval
from scenarios.fitting.demand.pattern import Choices, has_two_years
from scenarios.fitting.demand.sales import Periods, Sales, gather
from scenarios.fitting.outcome import Notes, Outcome, parameter_table
from scenarios.network import Floats

_LARGEST_PCT = {"daily_noise_pct": 1000, "forecast_error_pct": 300, "persistence_pct": 100, "shared_pct": 100}
_BANDS = [f"{side}_{level}" for level in LEVELS for side in ("low", "high")]
_MOST_OVERLAP_DAYS = 31
_FAR_AHEAD_DAYS = 366


def calibrate_demand(
    sales: Sales,
    notes: Notes,
    *,
    period_days: int,
    horizon: int,
    choices: Choices,
    start: date | None = None,
    complete: bool = False,
) -> Outcome:
    """Period 1 begins on `start`, or else where the history ends. `complete` vouches for its last period."""
    days = sales.days.sum()
    end = sales.start + timedelta(days=round(days)) if sales.start else None
    sales = sales if complete else without_part_period(sales, notes)
    periods = gather(sales, period_days)
    _refuse_too_little(sales, periods, choices)
    lead_days = _lead_days(sales, end, start, notes) + round(days - sales.days.sum())
    model = DemandModel(periods, choices)
    estimates = model.uncertainty(period_days)
    records = backtest(periods, choices)
    forecasts = model.forecast(np.full(horizon, float(period_days)), lead_days)
    forecast, together = (record.widened(each.columns()) for record, each in zip(records, forecasts, strict=True))
    stretch = period_days / periods.days
    past = {"quantity": periods.quantity * stretch, "fitted": model.baseline * stretch}
    history, future = _by_period(sales, 1 - periods.count, past), _by_period(sales, 1, forecast)
    actual = history.groupby("period", as_index=False).agg(actual=("quantity", "sum"))
    totals = pd.DataFrame({"period": np.arange(1, horizon + 1)} | {n: v[0] for n, v in together.items()})
    tested = _backtest_table(sales, records[0])
    percents = {name: _percent(name, interval) for name, interval in estimates.items()}
    tables = {
        "parameters": parameter_table(percents),
        "demand": future[["market", "product", "period", "quantity"]].round(3),
        "forecast": future,
        "history": history,
        "totals": pd.concat([actual, totals], ignore_index=True),
        "backtest": tested.drop(columns="naive"),
        "coverage": _coverage(tested),
        "series": _series_table(sales, model, period_days),
    }
    summary: dict[str, Any] = {
        "period_days": period_days,
        "periods": horizon,
        "start_date": (start or end).isoformat() if end else None,
        "history_periods": periods.count,
        "history_period_days": periods.length,
        "series": len(sales.markets),
        "units": float(periods.quantity.sum()),
        "uncertainty": {name: round(interval[0], 1) for name, interval in percents.items()},
        "backtest": _score(tested) if len(tested) else None,
    }
    _note_assumptions(notes, model, summary, choices)
    if (wider := records[0].stretch(95)) > 1.05:
        notes.defaults.append(f"The 95% intervals are widened by {wider - 1:.0%}, to hold as often in the back-test.")
    _warn_of_law(notes, model, percents, period_days)
    _warn_of_forecast(notes, model, summary["backtest"])
    if totals.quantity.max() > 2 * actual.actual.max():
        notes.warnings.append("The trend takes the forecast past twice the best period so far. --no-trend stops that.")
    return Outcome(summary | {"findings": _findings(summary, totals, future, sales)}, tables)


def _refuse_too_little(sales: Sales, periods: Periods, choices: Choices) -> None:
    if periods.count < LEAST_PERIODS:
        mend = "a longer history" + (", or a smaller --period-days" if len(sales.days) >= LEAST_PERIODS else "")
        raise InputError(
            f"{sales.source}: the data cannot support a fit. They cover {sales.days.sum():.0f} days, and a fit needs "
            f"{LEAST_PERIODS} periods of {periods.length:.0f} days. Give {mend}."
        )
    if not periods.quantity.any():
        raise InputError(f"{sales.source}: the data cannot support a fit, since no whole period has any sales.")
    if choices.season and not (periods.days.sum() >= 360 and periods.count >= 6 and periods.length < 120):
        raise InputError(
            f"{sales.source}: --season needs a year of history, and at least 6 periods of a quarter or less. "
            f"There are {periods.count} of {periods.length:.0f} days."
        )


def _lead_days(sales: Sales, end: date | None, start: date | None, notes: Notes) -> int:
    """The days from the end of the history to the start of the case."""
    if start is None or start == end:
        return 0
    if end is None:
        notes.warnings.append(f"The history has no full dates, so it is taken to end as the case starts, on {start}.")
        return 0
    days, last = (start - end).days, end - timedelta(days=1)
    if days < -_MOST_OVERLAP_DAYS:
        raise InputError(
            f"{sales.source}: the history runs to {last}, but the case starts on {start}, so its first {-days:,} days "
            f"are past and cannot be forecast. Move the case's start_date to {end} or later, or delete the history "
            f"from {start} on."
        )
    (notes.warnings if days > _FAR_AHEAD_DAYS else notes.defaults).append(
        f"The history runs to {last}. The forecast is for the case's periods, which begin on {start}."
    )
    return days


def _percent(name: str, interval: Interval) -> Interval:
    estimate, low, high = (float(min(100 * value, _LARGEST_PCT[name])) for value in interval)
    return estimate, low, high


def _by_period(sales: Sales, first: int, columns: dict[str, Floats]) -> pd.DataFrame:
    series, count = columns["quantity"].shape
    keys = {
        "market": np.repeat(sales.markets, count),
        "product": np.repeat(sales.products, count),
        "period": np.tile(np.arange(first, first + count), series),
    }
    return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def _series_table(sales: Sales, model: DemandModel, period_days: int) -> pd.DataFrame:
    periods = model.periods
    patterns = model.patterns.names[periods.products]
    days_on_sale = np.maximum(periods.on_sale @ periods.days, 1e-300)
    return pd.DataFrame({"market": sales.markets, "product": sales.products}).assign(
        units=periods.quantity.sum(axis=1),
        mean=(periods.quantity * periods.on_sale).sum(axis=1) / days_on_sale * period_days,
        daily_noise_pct=100 * np.sqrt(model.own_noise) if model.noise else np.nan,
        pattern=np.where(periods.on_sale[:, -1], patterns, "stopped"),
        pooled=model.patterns.pooled[periods.products],
        drift=model.drift.weight[periods.products].round(3),
    )


def _backtest_table(sales: Sales, record: Record) -> pd.DataFrame:
    columns = ["origin", "ahead", "actual", "quantity", *_BANDS, "naive"]
    if record.rows.empty:
        return pd.DataFrame(columns=["market", "product", *columns])
    table = record.as_made()
    names = {"market": np.array(sales.markets)[table.series], "product": np.array(sales.products)[table.series]}
    return pd.DataFrame(names).join(table[columns])


def _score(tested: pd.DataFrame) -> dict[str, Any]:
    actual, sold = tested.actual, tested.actual.sum() or np.nan
    held = {f"held_{level}": actual.between(tested[f"low_{level}"], tested[f"high_{level}"]).mean() for level in LEVELS}
    errors = {
        "error": (tested.quantity - actual).abs().sum() / sold,
        "naive_error": (tested.naive - actual).abs().sum() / sold,
        "bias": (tested.quantity - actual).sum() / sold,
    }
    return {"forecasts": len(tested)} | {name: float(value) for name, value in (held | errors).items()}


def _coverage(tested: pd.DataFrame) -> pd.DataFrame:
    rows = [{"ahead": ahead, **_score(rows)} for ahead, rows in tested.groupby("ahead")]
    return pd.DataFrame(rows, columns=["ahead", "forecasts", "held_80", "held_95", "error", "naive_error", "bias"])


def _note_assumptions(notes: Notes, model: DemandModel, summary: dict[str, Any], choices: Choices) -> None:
    periods, period_days = model.periods, summary["period_days"]
    if periods.length != period_days:
        notes.defaults.append(
            f"The history is read in periods of {periods.length:.4g} days, and the results are scaled to {period_days}."
        )
    if periods.days_left_out:
        which = "first" if periods.end else "last"
        notes.defaults.append(f"The {which} {periods.days_left_out:.0f} days fill no period and are left out.")
    against = "the fitted baseline" if periods.forecast is None else "the forecasts in the file"
    notes.defaults.append(f"The forecast error is measured against {against}.")
    if choices.season is None and not has_two_years(periods.count, periods.length):
        notes.defaults.append("No season is looked for in under two years of history. --season fits one to a year.")
    patterns = model.patterns
    if pooled := (patterns.pooled & (patterns.trend | patterns.season)).sum():
        notes.defaults.append(
            f"{pooled:,} products follow the pattern of their pooled sales, since their own do not clearly differ."
        )
    if (patterns.trend & ~model.drift.is_decisive).any():
        notes.defaults.append("A trend fades by 5% a month in the forecast.")
    if drifting := int((model.drift.weight > 0.5).sum()):
        which = "Sales" if len(patterns.trend) == 1 else f"Sales of {drifting:,} of the products"
        notes.defaults.append(
            f"{which} keep to no one line, so the forecast mostly follows their recent level and slope."
        )
    if "shared_pct" not in summary["uncertainty"]:
        notes.defaults.append("shared_pct is left out, since it takes two series that overlap in time to measure.")


def _warn_of_law(notes: Notes, model: DemandModel, percents: dict[str, Interval], period_days: int) -> None:
    periods, (_, low, high) = model.periods, percents["forecast_error_pct"]
    if model.noise is None and "daily_noise_pct" in percents:
        notes.warnings.append(
            "One total a period cannot show daily noise directly, so daily_noise_pct is taken from the jumps that do "
            "not carry into the next period. Order lines can show it."
        )
    elif model.noise is None:
        notes.warnings.append(
            "One total a period cannot show daily noise, so daily_noise_pct is left out and its default is assumed. "
            "Order lines or weekly totals can."
        )
    elif (noisy := model.own_noise > 9 * model.noise[0] ** 2 + periods.length / 10).any():
        notes.warnings.append(
            f"{noisy.sum()} series with {periods.quantity[noisy].sum() / periods.quantity.sum():.0%} of the units are "
            "far noisier than daily_noise_pct says, and the twin has one setting for all. See the table series."
        )
    if high > 3 * low and high > low + 10:
        notes.warnings.append(
            f"{periods.count} periods do not fix forecast_error_pct: anything from {low:.0f} to {high:.0f} fits them. "
            "Try the twin with more than one value, or add a column of your past forecasts."
        )
    if periods.length > 1.5 * period_days:
        notes.warnings.append("The history's totals span several periods each, which hides part of the forecast error.")


def _warn_of_forecast(notes: Notes, model: DemandModel, tested: dict[str, Any] | None) -> None:
    periods = model.periods
    if unsure := model.patterns.unsure.sum():
        which = "Sales" if len(model.patterns.unsure) == 1 else f"Sales of {unsure} of the products"
        notes.warnings.append(
            f"{which} drift over the history, which is too short to tell a trend from a season. The forecast follows "
            "neither. Choose --trend to carry the drift on, or --season to repeat it each year."
        )
    if stopped := int((periods.on_sale.any(axis=1) & ~periods.on_sale[:, -1]).sum()):
        notes.warnings.append(f"{stopped} series sold steadily and then stopped. Their forecast is 0.")
    if tested and tested["forecasts"] >= 10 and (tested["held_80"] < 0.65 or tested["held_95"] < 0.85):
        notes.warnings.append("In the back-test the intervals held too rarely: expect larger errors than they show.")
    rates = periods.quantity.sum(axis=0) / periods.trading_days
    if rates[-1] < 0.5 * rates[:-1].min():
        notes.warnings.append("The last period sold under half as much as any other. If it is incomplete, remove it.")


def _expected(totals: pd.DataFrame, future: pd.DataFrame, sales: Sales, when: str) -> str:
    """Products that are counted in different units of measure have no total."""
    units = future["product"].map(lambda product: sales.units.get(product) or "units")
    if units.nunique() > 1:
        first, whole = (
            " and ".join(f"{amount:,.0f} {unit}" for unit, amount in rows.quantity.groupby(units).sum().items())
            for rows in (future[future.period == 1], future)
        )
        return f"Expect {first} in {when}, and {whole} over {len(totals)} periods."
    period = totals.iloc[0]
    return (
        f"Expect {period.quantity:,.0f} {units.iloc[0]} in {when} (80% interval {period.low_80:,.0f} to "
        f"{period.high_80:,.0f}), and {totals.quantity.sum():,.0f} over {len(totals)} periods."
    )


def _findings(summary: dict[str, Any], totals: pd.DataFrame, future: pd.DataFrame, sales: Sales) -> list[str]:
    settings, tested = summary["uncertainty"], summary["backtest"]
    days, start = summary["period_days"], summary["start_date"]
    findings = [
        _expected(totals, future, sales, f"the {days} days from {start}" if start else f"the next {days} days"),
        f"A period's level of demand strays from its forecast by about {settings['forecast_error_pct']:.0f}%, and "
        f"{settings['persistence_pct']:.0f}% of that carries into the next period.",
    ]
    if not tested:
        return [*findings, "The history is too short for a back-test."]
    return [
        *findings,
        f"In {tested['forecasts']:,} back-tested forecasts, the 80% interval held {tested['held_80']:.0%} of the time "
        f"and the 95% interval {tested['held_95']:.0%}.",
    ]
