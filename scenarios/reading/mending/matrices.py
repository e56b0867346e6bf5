"""What the cells of a from-to matrix are. They pass for costs, so any sign that they are not must be heeded."""

import re

from scenarios.reading.cells import as_text
from scenarios.reading.headings import column_of
from scenarios.reading.sheets import Sheet
from scenarios.schema import SCHEMAS
from scenarios.table import Findings, Table, fold, show

_COST = re.compile(r"cost|rate|freight|price|tariff|kosten|fracht|[€$£]|\b(?:eur|usd|gbp)\b")
_NO_COST = re.compile(r"\b(?:distances?|km|kilomet\w+|miles?|mileage|mi|times?|days|hours|weeks|transit|capacit\w+)\b")
_PER_OTHER = re.compile(r"(?:\bper |/ ?)(?:pallet|truck|load|container|case|kg|lb|t|ton|tonne|km|mile|cbm|m3)\b")


def column_of_cells(title: str, corner: str, sheet: Sheet, findings: Findings) -> str:
    """`title` is the corner without its words for the two ends."""
    lanes = SCHEMAS["lanes"]
    if (found := column_of(title, lanes)) and found[0] not in lanes.keys:
        return found[0]
    texts = (corner, *sheet.titles)
    is_cost = any(_COST.search(fold(text)) for text in texts)
    for text in texts:
        if _PER_OTHER.search(fold(text)) or (_NO_COST.search(fold(text)) and not is_cost):
            findings.problem(
                f"{sheet.header}: the matrix would be read as the cost of a unit, but it says {show(text)}. Name its "
                "column in the corner, such as unit_cost, cost_per_kg, km or days, and give the cells in that unit.",
                "lanes",
            )
            break
    return "unit_cost"


def check_for_free_lanes(table: Table, findings: Findings) -> None:
    """For raw cells. Many matrices have 0 where there is no lane, and a plan would send everything that way."""
    if "unit_cost" not in table.columns:
        return
    zeros = [row for row, cell in enumerate(table["unit_cost"]) if cell in (0, "0", "0.0", "0.00", "0,0", "0,00")]
    ends = {row: [as_text(table[end][row]).rpartition(":")[2] for end in ("from", "to")] for row in zeros}
    free = [row for row, (start, end) in ends.items() if fold(start) != fold(end)]
    if free and len(zeros) < len(table):
        findings.notice(
            f"{table.source} row {table.rows[free[0]]}: 0 makes the lane from {' to '.join(map(show, ends[free[0]]))} "
            f"free{f', and {len(free) - 1:,} more' if free[1:] else ''}. Leave a cell blank where there is no lane."
        )
