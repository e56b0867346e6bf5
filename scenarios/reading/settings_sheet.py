"""The settings as rows of a sheet: a dotted name, and a value. A list of mappings takes a row for each."""

import json
import re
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
_NAMED = ("scenarios", "policies")
_QUOTED = re.compile(r'\s*("(?:[^"\\]|\\["\\])*")\s*((?:\..*)?)')


def rows_of(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        yield from _rows_at([key], value)


def _rows_at(address: list[str], value: Any) -> Iterator[tuple[str, Any]]:
    is_section = len(address) == 1 or (len(address) == 2 and address[0] == "scenarios")
    if is_section and isinstance(value, dict) and value:
        for key, item in value.items():
            yield from _rows_at([*address, key], item)
    elif address[-1] in _LISTED and isinstance(value, list) and value:
        yield from ((_dotted(address), json.dumps(item, ensure_ascii=False)) for item in value)
    else:
        yield _dotted(address), json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value


def _dotted(address: list[str]) -> str:
    """A name that would be misread is put in quotation marks."""
    if _address(plain := ".".join(address)) == address:
        return plain
    return ".".join([address[0], json.dumps(address[1], ensure_ascii=False), *address[2:]])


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
    return squeeze(address[-1]) in ("name", "description") and not _ends_in_a_name(address)


def _ends_in_a_name(address: list[str]) -> bool:
    return len(address) == 2 and squeeze(address[0]) in _NAMED


def _address(text: str) -> list[str]:
    """The name of a scenario or a policy may hold anything, dots too, and may stand in quotation marks."""
    section, *parts = text.rstrip(":").split(".")
    if squeeze(section) not in _NAMED or not parts:
        return [part.strip() for part in (section, *parts)]
    if quoted := _QUOTED.fullmatch(".".join(parts)):
        name, rest = json.loads(quoted[1]), quoted[2].split(".")[1:]
    else:
        end = _end_of_name(parts) if squeeze(section) == "scenarios" else len(parts)
        name, rest = ".".join(parts[:end]).strip(), parts[end:]
    return [section.strip(), name, *(part.strip() for part in rest)]


def _end_of_name(parts: list[str]) -> int:
    """Where a scenario's name ends and its field begins. Only the field `settings` has parts of its own."""
    words = [squeeze(part) for part in parts]
    fields = [at for at in range(1, len(words)) if words[at] in Scenario.model_fields]
    nested = [at for at in fields if words[at] == "settings" and not {*words[at + 1 :]} & {"disruptions", "settings"}]
    return nested[0] if nested else fields[-1] if fields else len(words)


def _place(given: dict[str, Any], address: list[str], value: Any) -> Address:
    *parents, last = address
    for part in parents:
        if not isinstance(given := given.setdefault(part, {}), dict):
            raise ValueError
    is_listed = squeeze(last) in _LISTED and not _ends_in_a_name(address)
    if is_listed and isinstance(value, dict) and isinstance(given.setdefault(last, []), list):
        given[last].append(value)
        return (*address, len(given[last]) - 1)
    if last in given:
        raise ValueError
    given[last] = value
    return tuple(address)
