"""What each kind of result shows: tiles, then sections of charts and tables whose titles state the finding."""

from reports.kinds import declared
from reports.pages.blocks import Page
from reports.record import Record


def compose(results: Record) -> Page:
    return declared(__name__, "PAGES")[results.summary["kind"]](results)
