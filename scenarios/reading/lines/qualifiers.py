"""Columns that are no part of a table, but say what its rows mean: a status, a unit, a currency, a version."""

import re
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from scenarios.reading.cells import as_text, is_no, is_yes
from scenarios.reading.sheets import Sheet
from scenarios.schema import SCHEMAS
from scenarios.table import Findings, listing, show, squeeze

_OF_QUANTITIES = ("demand", "returns", "shipments")
_STATUS = re.compile(r"(?:order|line|item|shipment|delivery)?(?:status|state)")
_KIND = re.compile(r"(?:doc|document|order|transaction|billing)type")
_NO_SALE = re.compile(r"returns?(?:order)?|credit(?:note|memo)?|quot(?:e|ation)|(?:stock)?transfer|intercompany")
_VOID = re.compile(r"cancell?ed|void(?:ed)?|rejected|deleted|storniert|annul[ée]e?")
_GONE = re.compile(r"(?:is)?(?:inactive|deleted|obsolete|discontinued|blocked|cancell?ed|expired)(?:flag)?")
_IN_USE = re.compile(r"(?:is)?(?:active|enabled|included?|valid|inscope)(?:flag)?")
_REJECTION = re.compile(r"reasonforrejection|rejectionreason|cancell?ation(?:reason|date)|cancell?edon|abgru")
_MOVEMENT = re.compile(r"movementtype|mvt|mvmttype|mvttype|bewegungsart|bwart")
# SAP's movement types: the goods issues with their reversals, of the first kind that a file has.
_ISSUES = {"demand": (r"60[12]|63[34]", r"2\d\d", r"6[2-4]\d"), "shipments": (r"[36]\d\d",)}
_UNIT = re.compile(
    r"(?:base|sales|order|quantity|qty|rate|price|cost)?(?:uom|unit|unitofmeasure|basis)|per"
    r"|bun|eun|su|unitofentry|meins|vrkme|(?:mengen)?einheit"
)
_PIECE = re.compile(r"(?:per)?(?:ea|each|pcs?|pce|pieces?|units?|items?|st|stk|stück|un|nos?)\.?")
_VERSION = re.compile(r"(?:plan|planning|forecast)?(?:version|scenario)|measure|keyfigure|metric|snapshot(?:date)?")
_VALIDITY = re.compile(r"(?:valid|effective)(?:from|to|until|date)|expir(?:y|ation)date")
_CURRENCY = re.compile(r"(?:doc|document|order|invoice|rate)?currency(?:code)?|curr\.?|ccy|währung|devise")
_QUALIFIERS = (_STATUS, _KIND, _GONE, _IN_USE, _REJECTION, _MOVEMENT, _UNIT, _VERSION, _VALIDITY)


def is_qualifier(heading: str) -> bool:
    return any(kind.fullmatch(squeeze(heading)) for kind in _QUALIFIERS)


def is_of_movements(heading: str) -> bool:
    return bool(_MOVEMENT.fullmatch(squeeze(heading)))


def units_of(sheet: Sheet, others: Iterable[int]) -> np.ndarray:
    """The unit of measure of each row as it is written, or "" for pieces and where no column gives one."""
    for at in [at for at in others if _UNIT.fullmatch(squeeze(as_text(sheet.headings[at])))][:1]:
        index, distinct = pd.factorize(sheet.columns[at], use_na_sentinel=False)
        return np.array(["" if _PIECE.fullmatch(squeeze(unit)) else unit for unit in map(as_text, distinct)])[index]
    return np.full(len(sheet.rows), "")


def currencies_in(sheet: Sheet, ignored: set[str]) -> Iterator[tuple[str, str]]:
    """Each currency that a column of currencies names, and where it first does."""
    for heading, cells in zip(map(as_text, sheet.headings), sheet.columns, strict=True):
        if _CURRENCY.fullmatch(squeeze(heading)) and squeeze(heading) not in ignored:
            for at, cell in pd.Series(cells, dtype=object).drop_duplicates().items():
                yield as_text(cell).upper(), f"{sheet.source} row {sheet.rows[at]}, {heading}"


def void_lines(
    sheet: Sheet,
    table: str,
    taken: Mapping[str, int],
    others: Iterable[int],
    findings: Findings,
    overrule: str = "list it in reading.ignore_columns",
) -> np.ndarray:
    """The rows that do not count: cancelled lines, and movements that are no goods issue.

    What else the `others` among the columns say is reported. `overrule` is how the user has such a column passed over.
    """
    void, schema = np.zeros(len(sheet.rows), dtype=bool), SCHEMAS[table]
    for at in others:
        word = squeeze(heading := as_text(sheet.headings[at]))
        if not is_qualifier(heading) or (_KIND.fullmatch(word) and schema.name != "demand"):
            continue
        index, distinct = pd.factorize(sheet.columns[at], use_na_sentinel=False)
        values = pd.Series(np.array([squeeze(as_text(cell)) for cell in distinct], dtype=object)[index], dtype=object)
        given = [value for value in values.unique() if value]
        column, held = f"{sheet.source}, {heading}", listing(map(show, filter(None, map(as_text, distinct))))
        if (unused := values.isin(_unused_among(given, word, table)).to_numpy()).any():
            where = f"{sheet.source} row {listing(sheet.rows[unused])}"
            said = f"{heading} is {show(as_text(sheet.columns[at][unused][0]))}"
            is_final = "cancel" in word or any(kind.fullmatch(word) for kind in (_STATUS, _REJECTION, _MOVEMENT))
            if schema.name in _OF_QUANTITIES and is_final:
                void |= unused
                findings.notice(f"{where}: left out, as {said}. To count such rows, {overrule}.")
            else:
                findings.notice(f"{where}: read like any other row, although {said}. Delete what should not count.")
        elif _UNIT.fullmatch(word) and not all(map(_PIECE.fullmatch, given)):
            units = values.mask(values.isin(list(filter(_PIECE.fullmatch, given))), "piece")
            why = f"{column}: it holds {held}, but units are not converted."
            if schema.name in _OF_QUANTITIES and _varies(units, sheet, taken, ("product",)):
                findings.problem(f"{why} Give each product in one unit. If they are the same, {overrule}.", schema.name)
            else:
                findings.notice(f"{why} Check that quantities, capacities and costs all count a product alike.")
        elif _VERSION.fullmatch(word) and schema.name in _OF_QUANTITIES[:2]:
            if _varies(values, sheet, taken, schema.keys):
                why = f"{column}: the rows of {held} would be added up. Keep one of them."
                findings.problem(f"{why} If the sum is meant, {overrule}.", schema.name)
        elif _VALIDITY.fullmatch(word) and len(given) > 1:
            findings.notice(f"{column}: ignored, so each row holds whatever its dates. Delete those that have expired.")
    return void


def _unused_among(values: list[str], heading: str, table: str) -> list[str]:
    if not _MOVEMENT.fullmatch(heading):
        return [value for value in values if _means_unused(heading, value)]
    for kind in _ISSUES.get(table, ()):
        if issues := [value for value in values if re.fullmatch(kind, value)]:
            return [value for value in values if value.isdigit() and value not in issues]
    return []


def _means_unused(heading: str, value: str) -> bool:
    if _REJECTION.fullmatch(heading):
        return bool(value.strip("0.:/")) and value not in ("none", "null", "na", "n/a", "nan", "#", "notrejected")
    if _KIND.fullmatch(heading):
        return bool(_NO_SALE.fullmatch(value))
    if _STATUS.fullmatch(heading):
        return bool(_VOID.fullmatch(value) or _GONE.fullmatch(value))
    return is_yes(value) if _GONE.fullmatch(heading) else bool(_IN_USE.fullmatch(heading)) and is_no(value)


def _varies(values: pd.Series, sheet: Sheet, taken: Mapping[str, int], keys: tuple[str, ...]) -> bool:
    """Whether rows that agree in these keys have different values."""
    groups = [pd.factorize(sheet.columns[taken[key]])[0] for key in keys if key in taken] or [np.zeros(len(values))]
    return bool((values.where(values != "").groupby(groups).nunique() > 1).any())
