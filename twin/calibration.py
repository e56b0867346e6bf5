"""Fit the twin's laws to history."""

import os
from collections.abc import Mapping
from dataclasses import fields
from numbers import Integral
from typing import Any, get_args

import pandas as pd

from reports.results import Results
from scenarios.errors import InputError, suggest
from scenarios.fitting.demand import calibrate_demand
from scenarios.fitting.forecast import Choices
from scenarios.fitting.lifetimes import Ages
from scenarios.fitting.likelihood import Family
from scenarios.fitting.outcome import Notes, Outcome
from scenarios.fitting.read_sales import read_sales
from scenarios.fitting.read_warranty import read_warranty
from scenarios.fitting.sheet import Hints, Source, fingerprint
from scenarios.fitting.warranty import calibrate_warranty
from scenarios.schema import LONGEST_DAYS
from twin.provenance import command_line, provenance

_DEFAULTS = {"law": "weibull", "periods": 12, "period_days": 30}
_MOST = {"periods": 600, "period_days": 3660, "warranty_days": LONGEST_DAYS}
_CHOICES = {
    "law": get_args(Family),
    "ages": get_args(Ages),
    "decimal": ("point", "comma"),
    "date_order": ("day_first", "month_first"),
}


def fit_warranty(
    source: Source,
    *,
    warranty_days: int | None = None,
    law: Family = "weibull",
    defective: bool = False,
    ages: Ages | None = None,
    unit: str | float | None = None,
    product: str | None = None,
    market: str | None = None,
    periods: int = 12,
    period_days: int = 30,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Results:
    """Fit a failure law to a ship-by-return chart or a list of ages, in a file or a data frame.

    Units are not observed beyond `warranty_days`. With `defective`, only a fitted share of the units can fail. `ages`
    is the age convention and `unit` the unit of time, by name or in days; by default both follow from the data.
    `product` and `market` choose rows, or name the results where the data have no such column. Claims are forecast for
    `periods` of `period_days`. `columns` maps a role, such as "age", to its heading.

    The tables `products` and `installed_base` are in a case's form. Raises `InputError` if the data support no fit.
    """
    options = _checked(locals())
    notes, hints = Notes(), Hints(sheet, encoding, decimal, date_order, columns or {})
    data = read_warranty(source, hints, notes, unit=unit, product=product, market=market, period_days=period_days)
    outcome = calibrate_warranty(
        data,
        notes,
        family=law,
        defective=defective,
        ages=ages,
        warranty_days=warranty_days,
        period_days=period_days,
        horizon=periods,
    )
    return _results("fit warranty", source, options, data, outcome, notes)


def fit_demand(
    source: Source,
    *,
    periods: int = 12,
    period_days: int = 30,
    trend: bool | None = None,
    season: bool | None = None,
    net: bool = False,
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
    set. Negative quantities are left out, or with `net` taken off the sales. `unit` is the length of a step where time
    is given as numbers. The other arguments are those of `fit_warranty`.

    The table `demand` and `summary["uncertainty"]` are in a case's form.
    """
    options = _checked(locals())
    notes, hints = Notes(), Hints(sheet, encoding, decimal, date_order, columns or {})
    sales = read_sales(
        source, hints, notes, unit=unit, product=product, market=market, period_days=period_days, net=net
    )
    outcome = calibrate_demand(sales, notes, period_days=period_days, horizon=periods, choices=Choices(trend, season))
    return _results("fit demand", source, options, sales, outcome, notes)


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
            problems.append(f"{flag}: {value} is out of range. Give a whole number from 1 to {_MOST[name]:,}.")
    if problems:
        raise InputError(*problems)
    return options


def _results(
    kind: str, source: Source, options: dict[str, Any], history: Any, outcome: Outcome, notes: Notes
) -> Results:
    flags = {name: value for name, value in options.items() if name != "columns" and value != _DEFAULTS.get(name)}
    flags |= {f"no_{name}": True for name in ("trend", "season") if options.get(name) is False}
    flags["column"] = [f"{role}={heading}" for role, heading in (options["columns"] or {}).items()]
    command = command_line(kind, "FILE" if isinstance(source, pd.DataFrame) else os.fspath(source), flags)
    content = [getattr(history, field.name) for field in fields(history) if field.name not in ("source", "chart")]
    about = {"name": history.source, "source": history.source, "fingerprint": fingerprint(*content)}
    told = {"warnings": notes.warnings, "defaults": notes.defaults}
    return Results(provenance(kind, command) | about | outcome.summary | told, outcome.tables)
