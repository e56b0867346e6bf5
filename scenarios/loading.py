"""Reads a case from a folder or a workbook."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from scenarios import limits
from scenarios.case import Case, assemble
from scenarios.configuring import Form
from scenarios.errors import InputError
from scenarios.formats import format_of
from scenarios.reading.books import Workbook
from scenarios.reading.delimited import grid_of_text
from scenarios.reading.encodings import as_unicode, decode, from_code_page
from scenarios.reading.files import TEXT_SUFFIXES, WORKBOOK_SUFFIXES, is_workbook, read_bytes, read_grid
from scenarios.reading.grid import Grid
from scenarios.reading.headings import column_of, nearest
from scenarios.reading.parts import YAML_SUFFIXES, part_named, parts_among, refuse_hidden, stem_of
from scenarios.reading.settings_sheet import settings_in
from scenarios.reading.yaml_text import Address, parse_yaml
from scenarios.resolve import network_of
from scenarios.schema import SCHEMAS
from scenarios.settings import Settings
from scenarios.table import Findings, listing

BUILT_IN = Path(__file__).parent / "builtin"


def load_case(source: str | Path | Case) -> Case:
    """Read a folder, a workbook or a built-in case. Raises one `InputError` with every problem."""
    return source if isinstance(source, Case) else _load(source, forgiving=False)


def load_saved_case(folder: Path) -> Case:
    """The case of saved results. A cost that had no effect when they were made is no reason to lose them."""
    return _load(folder, forgiving=True)


def load_case_to_forecast(source: str | Path | Case, periods: int) -> Case:
    """A case that may have no demand yet. It then has a demand of 0, and these `periods` unless it states its own."""
    if isinstance(source, Case):
        return source
    settings, grids, findings = _read(source)
    if "shipments" in grids or "demand" in findings.spoiled or ("demand" in grids and len(grids["demand"].rows) > 1):
        return assemble(settings, grids, findings)
    case = assemble(settings, {**grids, "demand": pd.DataFrame({"quantity": [0]})}, findings)
    return case if settings.periods or network_of(case).periods > 1 else case.with_settings(periods=periods)


def _load(source: str | Path, forgiving: bool) -> Case:
    return assemble(*_read(source), forgiving)


def _read(source: str | Path) -> tuple[Settings, dict[str, Grid], Findings]:
    path, findings = _locate(source), Findings()
    settings, grids = _read_folder(path, findings) if path.is_dir() else _read_workbook(path, findings)
    if "name" not in settings.model_fields_set:
        settings = settings.model_copy(update={"name": path.resolve().name if path.is_dir() else path.stem})
    return settings, grids, findings


def format_needed(case: Case) -> int:
    return format_of(case.settings, case._tables)


def fingerprint(case: Case) -> str:
    """A digest of all that bears on a case's results. It is the same for a folder and its workbook."""
    settings = case.settings.model_dump(mode="json", exclude={"format", "name", "description", "reading"})
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode())
    for name, table in sorted(case._tables.items()):
        digest.update(f"\0{name}\0{len(table)}".encode())
        for column in sorted(column for column in table.columns if table.stated(column).any()):
            stated = table.stated(column)
            values = table[column][stated]
            digest.update(f"\0{column}\0".encode() + stated.tobytes())
            digest.update("\0".join(values).encode() if values.dtype == object else values.astype("<f8").tobytes())
    return digest.hexdigest()


def _locate(source: str | Path) -> Path:
    """A folder or file of that name goes before a built-in case, unless it is a folder with no part of a case."""
    if not isinstance(source, str | Path) or not str(source).strip():
        raise InputError(f"{source!r} is not a case. Give a folder, a workbook, or a built-in case such as demo.")
    built_in = {folder.name: folder for folder in BUILT_IN.iterdir() if (folder / "case.yaml").exists()}
    try:
        path = Path(source).expanduser()
        is_case = path.is_file() or (path.is_dir() and any(part_named(file.stem) for file in path.iterdir()))
        if not is_case and str(source).lower() in built_in:
            return built_in[str(source).lower()]
        if not path.exists():
            beside = [str(file) for file in path.parent.iterdir()][:1000] if path.parent.is_dir() else []
            near = nearest(str(source), [*built_in, *beside], 0.75)
            mend = f'Did you mean "{near}"?' if near else f"The built-in cases are: {', '.join(sorted(built_in))}."
            raise InputError(f"{source}: no such folder, workbook or built-in case. {mend}")
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{source}: it cannot be read ({error}). Check the path and its permissions.") from None
    if path.is_file() and path.suffix.lower() in YAML_SUFFIXES and part_named(path.stem) == "settings":
        return path.parent
    if path.is_file() and path.suffix.lower() in (*TEXT_SUFFIXES, *YAML_SUFFIXES):
        raise InputError(f"{source}: one file is not a case. Give the folder with the tables, or an .xlsx workbook.")
    return path


@contextmanager
def _reporting(findings: Findings, part: str) -> Iterator[None]:
    """A file that cannot be read is one problem among the others."""
    try:
        yield
    except InputError as error:
        for problem in error.problems:
            findings.problem(problem, part)


def _read_workbook(path: Path, findings: Findings) -> tuple[Settings, dict[str, Grid]]:
    book, grids, where = Workbook(read_bytes(path), path.name), {}, f"{path.name} sheet "
    hidden = refuse_hidden(book.hidden, book.sheets, where, findings)
    for part, sheet in parts_among({sheet: sheet for sheet in book.sheets}, where, findings, hidden).items():
        with _reporting(findings, part):
            grids[part] = book.grid(sheet)
    return _sheet_settings(grids.pop("settings"), findings) if "settings" in grids else Settings(), grids


def _sheet_settings(grid: Grid, findings: Findings) -> Settings:
    findings.notices += grid.notices
    given, rows = settings_in(grid, findings)
    return Form(grid.source, findings, "row", rows).settings(given)


def _read_folder(folder: Path, findings: Findings) -> tuple[Settings, dict[str, Grid]]:
    files = sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    suffixes = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, *YAML_SUFFIXES)
    # A copy of the whole case as case.xlsx is not the folder's settings.
    names = [
        f.name for f in files if f.suffix.lower() in suffixes and f.name.lower() not in ("case.xlsx", "cases.xlsx")
    ]
    parts = parts_among({name: stem_of(name) for name in names}, "", findings)
    if not parts.keys() & SCHEMAS.keys() and not findings.problems:
        books = [file.name for file in files if file.suffix.lower() in WORKBOOK_SUFFIXES]
        mend = f'Did you mean "{folder / books[0]}"?' if books else "`twin init` writes a case to start from."
        raise InputError(f"{folder}: the folder has no tables, such as products.csv, sites.csv and demand.csv. {mend}")
    settings = _file_settings(folder / parts.pop("settings"), findings) if "settings" in parts else Settings()
    return settings, _grids({part: folder / name for part, name in parts.items()}, settings, findings)


def _file_settings(path: Path, findings: Findings) -> Settings:
    if path.suffix.lower() not in YAML_SUFFIXES:
        return _sheet_settings(read_grid(path), findings)
    given = None
    lines: dict[Address, int] = {}
    with _reporting(findings, "settings"):
        text, notice = decode(read_bytes(path, limits.YAML_BYTES), path.name)
        findings.notices += [notice] if notice else []
        given, lines = parse_yaml(text, path.name)
        if given is None:
            findings.note(f"{path.name}: it is empty, so every setting has its default.")
    return Form(path.name, findings, "line", lines).settings(given)


def _table_in_workbook(path: Path, data: bytes, part: str, findings: Findings) -> Grid:
    """The sheet named after the table, or else the first with one of its headings: a cover sheet may come before."""
    book = Workbook(data, path.name)
    refuse_hidden(
        [name for name in book.hidden if part_named(name) == part], book.sheets, f"{path.name} sheet ", findings
    )
    sheets = [sheet for sheet in book.sheets if part_named(sheet) == part] or book.sheets
    for at, sheet in enumerate(sheets):
        grid = book.grid(sheet)
        if _has_heading(grid, part):
            if others := sheets[at + 1 :]:
                has_more = any(_has_heading(book.grid(other), part) for other in others)
                tell = findings.notice if has_more else findings.note
                mend = " Put all rows that should count on one sheet." * has_more
                tell(f"{grid.source}: read as the {part}, without the sheets {listing(others)}.{mend}")
            return grid
    return read_grid(path)


def _has_heading(grid: Grid, part: str) -> bool:
    return any(column_of(str(cell), SCHEMAS[part]) for cell in grid.cells[:50, :50].flat)


def _grids(files: dict[str, Path], settings: Settings, findings: Findings) -> dict[str, Grid]:
    grids: dict[str, Grid] = {}
    texts: dict[str, tuple[str, str | None]] = {}
    legacy: dict[str, bytes] = {}
    for part, path in files.items():
        with _reporting(findings, part):
            if is_workbook(path, data := read_bytes(path)):
                grids[part] = _table_in_workbook(path, data, part, findings)
            elif (text := as_unicode(data, path.name)) is not None:
                texts[path.name] = text, None
            else:
                legacy[path.name] = data
    if legacy:
        context = "\n".join(text[:1_000_000] for text, _ in texts.values() if not text.isascii())
        texts |= from_code_page(legacy, settings.reading.encoding, context)
    for part, path in files.items():
        if path.name in texts:
            text, notice = texts.pop(path.name)
            findings.notices += [notice] if notice else []
            with _reporting(findings, part):
                grids[part] = grid_of_text(text, path.name, lambda cell: bool(column_of(cell, SCHEMAS[part])))  # noqa: B023
    return grids
