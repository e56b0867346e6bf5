"""The changes of sites that bring a plan's saving."""

import pandas as pd

from reports.findings.evidence import money_of, table_of
from reports.findings.names import calendar_of
from reports.pages.blocks import Table
from reports.record import Record
from reports.wording import BLANK, whole

_VERBS = {"opened": "Open", "closed": "Close", "expanded": "Expand"}


def changes_table(results: Record) -> Table:
    changes, money, calendar = table_of(results, "plan_changes"), money_of(results), calendar_of(results)
    rows = [
        (
            f"{_VERBS[row.change]} {row.site}",
            calendar.short(row.period),
            whole(row.added) if row.added else BLANK,
            "indispensable" if row.needed else money(row.worth),
        )
        for row in changes.itertuples()
    ]
    cells = pd.DataFrame(rows, columns=["Change", "From period", "Capacity added", "Worth"])
    note = "How much worse the plan would do with this one site left as it is today. Changes lean on each other, so "
    note += "these do not add up to the saving."
    if (cells["Worth"] == BLANK).all():
        note = "The network is too large to value each change in passing. Hold a site by its status, and plan again."
    return Table("What each change is worth", note, cells)
