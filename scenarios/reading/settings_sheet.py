"""The settings as rows of a sheet: a dotted name, and a value. A list of mappings takes a row for each."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from scenarios.errors import InputError
from scenarios.reading.cells import as_text
from scenarios.reading.delimited import unguarded
from scenarios.reading.grid import Grid
from scenarios.reading.yaml_text import Address, parse_yaml
from scenarios.settings import Scenario
from scenarios.table import Findings, show, squeeze

HEADINGS = ("setting", "value", "note")
_NAME_HEADINGS = ("setting", "settings", "key", "parameter", "option", "name")
_LISTED = ("changes", "disruptions")


def rows_of(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        is_section = isinstance(value, dict) and value and (prefix.count(".") < 2 and key != "settings")
        if is_section and (not prefix or prefix == "scenarios."):
            yield from rows_of(value, f"{prefix}{key}.")
        elif key in _LISTED and isinstance(value, list) and value:
            yield from ((prefix + key, json.dumps(item, ensure_ascii=False)) for item in value)
        else:
            yield prefix + key, json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value


def settings_in(grid: Grid, findings: Findings) -> tuple[dict[str, Any], dict[Address, int]]:
    """The nested settings, and the row of each."""
    given: dict[str, Any] = {}
    rows: dict[Address, int] = {}
    first, names, values = _columns(grid)
    for row, cells in zip(grid.rows[first:], grid.cells[first:], strict=True):
        name, value = as_text(cells[names]), cells[values] if values < len(cells) else ""
        if not name and as_text(value):
            findings.problem(f"{grid.source} row {row}: {show(value)} has no setting beside it. Name one.")
        if not name or name.startswith("#") or not as_text(value):
            continue
        try:
            address = _address(name)
            value = unguarded(value) if grid.delimiter and isinstance(value, str) else value
            if isinstance(value, str) and value.lstrip()[:1] in "[{" and not _is_prose(address):
                value = parse_yaml(value, f"{grid.source} row {row}, value")[0]
            rows[_place(given, address, value)] = int(row)
        except InputError as error:
            findings.problems += error.problems
        except ValueError:
            findings.problem(f"{grid.source} row {row}: {show(name)} is also given in an earlier row. Keep one.")
    return given, rows


def _columns(grid: Grid) -> tuple[int, int, int]:
    """The first row of settings, and the columns of the names and the values."""
    for row, cells in enumerate(grid.cells[:50]):
        words = [squeeze(as_text(cell)) for cell in cells]
        if "value" in words and (names := [words.index(word) for word in _NAME_HEADINGS if word in words]):
            return row + 1, names[0], words.index("value")
    return 0, 0, 1


def _is_prose(address: list[str]) -> bool:
    return squeeze(address[-1]) in ("name", "description")


def _address(name: str) -> list[str]:
    """The name of a scenario or a policy may have dots in it."""
    parts = [part.strip() for part in name.rstrip(":").split(".")]
    if squeeze(parts[0]) == "policies" and parts[1:]:
        return [parts[0], ".".join(parts[1:])]
    if squeeze(parts[0]) == "scenarios" and parts[1:]:
        fields = [at for at in range(2, len(parts)) if squeeze(parts[at]) in Scenario.model_fields]
        end = fields[0] if fields else len(parts)
        return [parts[0], ".".join(parts[1:end]), *parts[end:]]
    return parts


def _place(given: dict[str, Any], address: list[str], value: Any) -> Address:
    *parents, last = address
    for part in parents:
        if not isinstance(given := given.setdefault(part, {}), dict):
            raise ValueError
    if squeeze(last) in _LISTED and isinstance(value, dict) and isinstance(given.setdefault(last, []), list):
        given[last].append(value)
        return (*address, len(given[last]) - 1)
    if last in given:
        raise ValueError
    given[last] = value
    return tuple(address)
