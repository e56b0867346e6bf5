"""The losses that a failure causes beyond the markets of the failed site."""

import pandas as pd

from reports.findings.knock_on import by_channel, what_is_shared
from reports.pages.blocks import MOST_ROWS, Section, Table, section, selection
from reports.wording import capital, listing, whole


def knock_on_section(losses: pd.DataFrame) -> list[Section]:
    channels = by_channel(losses)
    rows = [
        (row["failed"], listing(row["markets"], 5), capital(what_is_shared(row)), whole(row["lost_units"]))
        for _, row in channels.head(MOST_ROWS).iterrows()
    ]
    note = "Means over the futures, of the sales lost there while the failure is felt." + selection(
        len(rows), len(channels), "largest", "knock_on"
    )
    cells = pd.DataFrame(rows, columns=["Failure of", "Costs sales in", "Through", "Lost units"])
    lead = "The customers of a failed site turn to other sources, which may then run short for their own."
    return section("Knock-on losses", [Table("Sales that the failed site never supplied", note, cells, 3)], lead)
