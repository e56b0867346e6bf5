"""Columns that are no part of a table, but say what its rows mean: a status, a unit, a currency, a version."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from scenarios.reading.cells import as_text, is_no, is_yes
from scenarios.reading.sheets import Sheet
from scenarios.schema import Schema
from scenarios.table import Findings, listing, show, squeeze

_OF_QUANTITIES = ("demand", "returns", "shipments")
_STATUS = re.compile(r"(?:order|line|item|shipment|delivery)?(?:status|state)")
_KIND = re.compile(r"(?:doc|document|order|transaction|billing)type")
_NO_SALE = re.compile(r"returns?(?:order)?|credit(?:note|memo)?|quot(?:e|ation)|(?:stock)?transfer|intercompany")
_VOID = re.compile(r"cancell?ed|void(?:ed)?|rejected|deleted|storniert|annul[ée]e?")
_GONE = re.compile(r"(?:is)?(?:inactive|deleted|obsolete|discontinued|blocked|cancell?ed|expired)(?:flag)?")
_IN_USE = re.compile(r"(?:is)?(?:active|enabled|included?|valid|inscope)(?:flag)?")
_UNIT = re.compile(r"(?:base|sales|order|quantity|qty|rate|price|cost)?(?:uom|unit|unitofmeasure|basis)|per")
_PIECE = re.compile(r"(?:per)?(?:ea|each|pcs?|pce|pieces?|units?|items?|st|stk|stück|un|nos?)\.?")
_VERSION = re.compile(r"(?:plan|planning|forecast)?(?:version|scenario)|measure|keyfigure|metric|snapshot(?:date)?")
_VALIDITY = re.compile(r"(?:valid|effective)(?:from|to|until|date)|expir(?:y|ation)date")
_CURRENCY = re.compile(r"(?:doc|document|order|invoice|rate)?currency(?:code)?|curr\.?|ccy|währung|devise")
_IGNORE = "list it in reading.ignore_columns"


def currencies_in(sheet: Sheet, ignored: set[str]) -> Iterator[tuple[str, str]]:
    """Each currency that a column of currencies names, and where it first does."""
    for heading, cells in zip(map(as_text, sheet.headings), sheet.columns, strict=True):
        if _CURRENCY.fullmatch(squeeze(heading)) and squeeze(heading) not in ignored:
            for at, cell in pd.Series(cells, dtype=object).drop_duplicates().items():
                yield as_text(cell).upper(), f"{sheet.source} row {sheet.rows[at]}, {heading}"


def heeding(sheet: Sheet, schema: Schema, taken: Mapping[str, int], others: list[int], findings: Findings) -> Sheet:
    """The sheet without its cancelled lines. What else the `others` among its columns say is reported."""
    void = np.zeros(len(sheet.rows), dtype=bool)
    for at in others:
        word = squeeze(heading := as_text(sheet.headings[at]))
        if not any(kind.fullmatch(word) for kind in (_STATUS, _KIND, _GONE, _IN_USE, _UNIT, _VERSION, _VALIDITY)):
            continue
        if _KIND.fullmatch(word) and schema.name != "demand":
            continue
        index, distinct = pd.factorize(sheet.columns[at], use_na_sentinel=False)
        values = pd.Series(np.array([squeeze(as_text(cell)) for cell in distinct], dtype=object)[index], dtype=object)
        given = [value for value in values.unique() if value]
        column, held = f"{sheet.source}, {heading}", listing(map(show, filter(None, map(as_text, distinct))))
        if (unused := values.isin([value for value in given if _means_unused(word, value)]).to_numpy()).any():
            where = f"{sheet.source} row {listing(sheet.rows[unused])}"
            said = f"{heading} is {show(as_text(sheet.columns[at][unused][0]))}"
            if schema.name in _OF_QUANTITIES and (_STATUS.fullmatch(word) or "cancel" in word):
                void |= unused
                findings.notice(f"{where}: left out, as {said}. To count such rows, {_IGNORE}.")
            else:
                findings.notice(f"{where}: read like any other row, although {said}. Delete what should not count.")
        elif _UNIT.fullmatch(word) and not all(map(_PIECE.fullmatch, given)):
            units = values.mask(values.isin(list(filter(_PIECE.fullmatch, given))), "piece")
            why = f"{column}: it holds {held}, but units are not converted."
            if schema.name in _OF_QUANTITIES and _varies(units, sheet, taken, ("product",)):
                findings.problem(f"{why} Give each product in one unit. If they are the same, {_IGNORE}.", schema.name)
            else:
                findings.notice(f"{why} Check that quantities, capacities and costs all count a product alike.")
        elif _VERSION.fullmatch(word) and schema.name in _OF_QUANTITIES[:2]:
            if _varies(values, sheet, taken, schema.keys):
                why = f"{column}: the rows of {held} would be added up. Keep one of them."
                findings.problem(f"{why} If the sum is meant, {_IGNORE}.", schema.name)
        elif _VALIDITY.fullmatch(word) and len(given) > 1:
            findings.notice(f"{column}: ignored, so each row holds whatever its dates. Delete those that have expired.")
    return sheet.without(void)


def _means_unused(heading: str, value: str) -> bool:
    if _KIND.fullmatch(heading):
        return bool(_NO_SALE.fullmatch(value))
    if _STATUS.fullmatch(heading):
        return bool(_VOID.fullmatch(value) or _GONE.fullmatch(value))
    return is_yes(value) if _GONE.fullmatch(heading) else bool(_IN_USE.fullmatch(heading)) and is_no(value)


def _varies(values: pd.Series, sheet: Sheet, taken: Mapping[str, int], keys: tuple[str, ...]) -> bool:
    """Whether rows that agree in these keys have different values."""
    groups = [pd.factorize(sheet.columns[taken[key]])[0] for key in keys if key in taken] or [np.zeros(len(values))]
    return bool((values.where(values != "").groupby(groups).nunique() > 1).any())
