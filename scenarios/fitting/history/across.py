"""Tables that have their periods across the top."""

import pandas as pd

from scenarios.errors import InputError
from scenarios.fitting.history.sheet import Sheet
from scenarios.fitting.history.timeline import Moment, names_a_moment, read_moment
from scenarios.network import Ints
from scenarios.table import listing, show


def time_columns(sheet: Sheet) -> list[int]:
    return [at for at, cell in enumerate(sheet.header) if names_a_moment(cell)]


def heading_moments(sheet: Sheet, order: str | None) -> list[Moment]:
    """The times across the top of a table. A heading among them that is none would lose a period, so it is refused."""
    columns, moments, problems = time_columns(sheet), [], []
    for at in range(columns[0], columns[-1] + 1):
        try:
            if at in columns or "total" not in sheet.headings[at].casefold():
                moments.append(read_moment(sheet.header[at], order))
        except ValueError as reason:
            problems.append(f"{sheet.source}, in the headings: {reason}")
    if problems:
        raise InputError(*problems)
    if after := [show(heading) for heading in sheet.headings[columns[-1] + 1 :] if heading not in sheet.used.values()]:
        sheet.notes.warnings.append(f"{sheet.source}: these columns name no period and are left out: {listing(after)}.")
    return moments


def refuse_repeats(sheet: Sheet, steps: Ints) -> None:
    if (again := pd.Index(steps).duplicated()).any():
        heading = sheet.headings[time_columns(sheet)[again.argmax()]]
        raise InputError(f"{sheet.source}: the period {show(heading)} heads two columns. Mend or delete one.")
