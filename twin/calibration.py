"""Fit the twin's laws to history."""

import os
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from numbers import Integral
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from reports.results import Results
from reports.spool import LazyTables
from scenarios.case import Case
from scenarios.errors import InputError, suggest
from scenarios.fitting.demand.calibrate import calibrate_demand
from scenarios.fitting.demand.pattern import Choices
from scenarios.fitting.demand.reading import read_sales
from scenarios.fitting.demand.sales import Sales
from scenarios.fitting.history.sheet import Hints, Source, fingerprint
from scenarios.fitting.history.timeline import last_day_of, read_unit
from scenarios.fitting.outcome import Notes, Outcome
from scenarios.fitting.refit import names_in, warranty_of, with_demand, with_warranty
from scenarios.fitting.warranty.calibrate import UNNAMED_MARKET, calibrate_warranty
from scenarios.fitting.warranty.layouts.form import Returns, Told
from scenarios.fitting.warranty.lifetimes import Ages, FieldData
from scenarios.fitting.warranty.likelihood import Family
from scenarios.fitting.warranty.reading import read_warranty
from scenarios.loading import format_needed, load_case, load_case_to_forecast
from scenarios.resolve import network_of
from scenarios.schema import LONGEST_DAYS
from twin.provenance import command_line, provenance

CaseSource = Case | str | Path

_DEFAULTS = {"law": "weibull"}
_USUAL_HORIZON = (12, 30)
_MOST = {"periods": 600, "period_days": 3660, "warranty_days": LONGEST_DAYS}
_CHOICES = {
    "law": get_args(Family),
    "ages": get_args(Ages),
    "returns": get_args(Returns),
    "decimal": ("point", "comma"),
    "date_order": ("day_first", "month_first"),
}


def fit_warranty(
    source: Source,
    *,
    case: CaseSource | None = None,
    warranty_days: int | None = None,
    law: Family = "weibull",
    defective: bool = False,
    ages: Ages | None = None,
    returns: Returns | None = None,
    as_of: date | str | None = None,
    unit: str | float | None = None,
    product: str | None = None,
    market: str | None = None,
    periods: int | None = None,
    period_days: int | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Results:
    """Fit a failure law to a history of returns, in a file or a data frame.

    Units are not observed beyond `warranty_days`. With `defective`, only a fitted share of the units can fail. `ages`
    is the age convention and `unit` the unit of time, by name or in days; by default both follow from the data.
    `returns` says whether counts are each period's own ("new"), running totals ("cumulative") or each row's own units'
    so far ("cohorts"). `as_of` is the last day that the history covers.
    `product` and `market` choose rows, or name the results where the data have no such column. Claims are forecast for
    `periods` (12) of `period_days` (30). `columns` maps a role, such as "age", to its heading.

    The tables `products` and `installed_base` are in a case's form. Given a `case`, its warranty and periods are the
    defaults, and the results' `case` is a copy with the fit in it, and the installed base aged to its `start_date`.
    Raises `InputError` if the data support no fit.
    """
    options = _checked(locals())
    notes, hints = Notes(), Hints(sheet, encoding, decimal, date_order, columns or {})
    case, periods, period_days = _horizon(case, periods, period_days)
    options["as_of"] = last_day = None if as_of is None else last_day_of(as_of, date_order)
    told = Told(None if unit is None else read_unit(unit), returns, ages, last_day, period_days)
    data = read_warranty(source, hints, notes, told, product=product, market=market)
    if case:
        (product,) = names_in(case, "product", [data.product], notes)
        data, warranty_days = replace(data, product=product), warranty_days or warranty_of(case, product)
    outcome = calibrate_warranty(
        data,
        notes,
        family=law,
        defective=defective,
        ages=ages,
        warranty_days=warranty_days,
        period_days=period_days,
        horizon=periods,
        start=case.settings.start_date if case else None,
    )
    if case:
        case = with_warranty(case, data, outcome, notes)
    elif not data.product or (outcome.tables["installed_base"].market == UNNAMED_MARKET).any():
        notes.defaults.append(
            "The installed base needs a market and a product: give --case, or --market and --product."
        )
    return _results(_summary("fit warranty", source, options, data, outcome, notes), outcome, case)


def fit_demand(
    source: Source,
    *,
    case: CaseSource | None = None,
    periods: int | None = None,
    period_days: int | None = None,
    trend: bool | None = None,
    season: bool | None = None,
    net: bool = False,
    complete: bool = False,
    unit: str | float | None = None,
    product: str | None = None,
    market: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Results:
    """Forecast demand and measure its uncertainty from order lines or period totals, in a file or a data frame.

    The forecast has `periods` of `period_days`. A `trend` and a `season` are used where the history shows them, unless
    set. Negative quantities are left out, or with `net` taken off the sales. A last total that looks cut short is left
    out, unless it is said to be `complete`. `unit` is the length of a step where time is given as numbers. The
    other arguments are those of `fit_warranty`.

    The table `demand` and `summary["uncertainty"]` are in a case's form. Given a `case`, the results' `case` is a copy
    with both in it, and the forecast begins on its `start_date`.
    """
    options = _checked(locals())
    if case is not None:
        case = load_case_to_forecast(case, periods or _USUAL_HORIZON[0])
    case, periods, period_days = _horizon(case, periods, period_days)
    notes, hints = Notes(), Hints(sheet, encoding, decimal, date_order, columns or {}, known=_names_of(case))
    sales = read_sales(
        source, hints, notes, unit=unit, product=product, market=market, period_days=period_days, net=net
    )
    choices, start = Choices(trend, season), case.settings.start_date if case else None
    outcome = calibrate_demand(
        sales, notes, period_days=period_days, horizon=periods, choices=choices, start=start, complete=complete
    )
    if case:
        case = with_demand(case, outcome, notes)
    elif blank := " and ".join(role for role in ("market", "product") if (outcome.tables["demand"][role] == "").any()):
        notes.defaults.append(f"The demand table leaves the {blank} blank: a case would give each one all of it.")
    return _results(_summary("fit demand", source, options, sales, outcome, notes), outcome, case)


def _horizon(case: CaseSource | None, periods: int | None, period_days: int | None) -> tuple[Case | None, int, int]:
    if case is None:
        return None, periods or _USUAL_HORIZON[0], period_days or _USUAL_HORIZON[1]
    case = load_case(case)
    network = network_of(case)
    if periods not in (None, network.periods) or period_days not in (None, network.period_days):
        raise InputError(
            f"The case has {network.periods} periods of {network.period_days} days. Leave out --periods and "
            "--period-days, or change the case."
        )
    return case, network.periods, network.period_days


def _names_of(case: Case | None) -> dict[str, tuple[str, ...]]:
    if case is None:
        return {}
    return {"market": tuple(network_of(case).markets), "product": tuple(network_of(case).products.names)}


def _checked(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The options among a call's arguments, once they are known to be sound."""
    options, problems = dict(arguments), []
    if not isinstance(source := options.pop("source"), str | os.PathLike | pd.DataFrame):
        problems.append(f"The history must be a path or a data frame, not {type(source).__name__}.")
    for name, value in options.items():
        flag, unset = "--" + name.replace("_", "-"), value is None and name not in _DEFAULTS
        if name in _CHOICES and not unset and value not in _CHOICES[name]:
            problems.append(f'{flag}: "{value}" is not one of the choices. {suggest(str(value), _CHOICES[name])}')
        if name in _MOST and not unset and not (isinstance(value, Integral) and 1 <= int(value) <= _MOST[name]):
            fault = f"{value} is out of range"
            if not isinstance(value, Integral):
                fault = f"{value!r} is of type {type(value).__name__}, not int"
            problems.append(f"{flag}: {fault}. Give a whole number from 1 to {_MOST[name]:,}.")
    if problems:
        raise InputError(*problems)
    return options


def _results(summary: dict[str, Any], outcome: Outcome, case: Case | None) -> Results:
    summary = summary if case is None else summary | {"format": format_needed(case)}
    return Results(summary, LazyTables(outcome.tables), case)


def _summary(
    kind: str, source: Source, options: dict[str, Any], history: FieldData | Sales, outcome: Outcome, notes: Notes
) -> dict[str, Any]:
    flags = {name: value for name, value in options.items() if name != "columns" and value != _DEFAULTS.get(name)}
    flags |= {f"no_{name}": True for name in ("trend", "season") if options.get(name) is False}
    flags |= {"case": "CASE"} if isinstance(options["case"], Case) else {}
    flags["column"] = [f"{role}={heading}" for role, heading in (options["columns"] or {}).items()]
    command = command_line(kind, "FILE" if isinstance(source, pd.DataFrame) else os.fspath(source), flags)
    about = {"name": history.source, "source": history.source, "fingerprint": fingerprint(*history.content)}
    told = {"warnings": notes.warnings, "defaults": notes.defaults, "notes": notes.reading}
    return provenance(kind, command) | about | outcome.summary | told
