"""A pivot table writes a name once, above a run of blanks. Here a blank means all."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from scenarios.reading.cells import as_text
from scenarios.reading.sheets import Sheet
from scenarios.table import Findings, listing, show


def with_names_repeated(sheet: Sheet, keys: Mapping[str, int], findings: Findings) -> Sheet:
    """Filled downward if the rows clash as they stand and not once they are filled. A mere likeness is reported."""
    places = sorted(keys.values())
    if len(places) < 2 or len(sheet.rows) < 3 or not (sheet.columns[places[0]] == "").any():
        return sheet
    frame = pd.DataFrame({at: sheet.columns[at] for at in places}, dtype=object)
    blank = (frame == "").to_numpy()
    names = frame.loc[~blank[:, 0], places[0]]
    is_outline = not blank[0].any() and not blank[:, -1].any() and not (blank[:, 1:] & ~blank[:, :-1]).any()
    if not is_outline or names.duplicated().any():
        return sheet
    above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(frame))[:, None]))
    filled = {at: sheet.columns[at][above[:, level]] for level, at in enumerate(places)}
    key = next(name for name, at in keys.items() if at == places[0])
    where = f"{sheet.source} row {listing(sheet.rows[blank[:, 0]])}"
    example = show(as_text(filled[places[0]][blank[:, 0]][0]))
    if frame.duplicated().any() and not pd.DataFrame(filled).duplicated().any():
        findings.notice(
            f"{where}: the blank {key} is read as the one above it, such as {example}, as in a pivot table. "
            "Move rows that are meant for all to the top."
        )
        return replace(sheet, columns=[filled.get(at, cells) for at, cells in enumerate(sheet.columns)])
    if (~blank[:-1, 0] & blank[1:, 0]).sum() > 1 or blank[:, 1].any():
        findings.notice(
            f"{where}: a blank {key} means all, and not {example} above it. If this is a pivot table, repeat its "
            "labels. If not, move those rows to the top."
        )
    return sheet
