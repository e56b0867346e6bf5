"""Shipment lines, with their names looked up and added up by lane, product and period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios import limits
from scenarios.history.calendar import Calendar, dated
from scenarios.network import Ints
from scenarios.resolve.names import MARKET, SUPPLIER, WAREHOUSE, Names, Places, report_once
from scenarios.resolve.wildcards import NAME
from scenarios.settings import Settings
from scenarios.table import Findings, Table, show

LANE = ["origin", "destination", "mode"]
_NO_SHIPMENT = {
    "itself": "goods that go to the place that they left",
    "markets": "goods that go from one market to another",
    "supplier": "goods that go back to a supplier",
    "reversed": "more was reversed than shipped",
}


@dataclass(frozen=True, eq=False)
class History:
    """Places and products are numbered as in a `Network`, and periods from 0."""

    flows: pd.DataFrame  # LANE, product, period, quantity, billed, billed_units (those with a freight_cost), line
    left_out: pd.DataFrame  # the same, and why
    calendar: Calendar
    lines: int

    @property
    def first(self) -> int:
        return int(self.flows["period"].min())

    @property
    def periods(self) -> int:
        return int(self.flows["period"].max()) + 1


def history_of(
    table: Table, settings: Settings, places: Places, products: Names, horizon: int | None, findings: Findings
) -> History:
    """Raises an `InputError` with every problem, those already in `findings` included."""
    calendar, period = dated(table, settings, horizon, findings)
    origin, destination = _ends(table, places, findings)
    key = products.key(table, "product", 0, findings)
    if len(products) > 1:
        _refuse_blanks(table, "product", findings)
    if (period >= limits.PERIODS).any():
        findings.problem(f"{table.source}: it spans over {limits.PERIODS:,} periods. Check its first and last dates.")
    findings.raise_problems()

    findings.suspect(table, "quantity", ~table.stated("quantity"), lambda _: "it is blank, and counts as 0.")
    quantity, billed = np.nan_to_num(table["quantity"]), table["freight_cost"]
    mode, modes = pd.factorize(table["mode"])
    keys = {"origin": origin, "destination": destination, "mode": mode, "product": key.code, "period": period}
    amounts = {"quantity": quantity, "billed": np.nan_to_num(billed), "billed_units": quantity * ~np.isnan(billed)}
    groups = pd.DataFrame(keys | amounts | {"line": np.arange(len(table))}).groupby(list(keys))
    flows = groups.agg({**dict.fromkeys(amounts, "sum"), "line": "min"}).reset_index()
    flows["mode"] = modes[flows["mode"]]

    between_markets = (places.types[flows[["origin", "destination"]]] == MARKET).all(axis=1)
    to_supplier = places.types[flows["destination"]] == SUPPLIER
    odd = [flows["origin"] == flows["destination"], between_markets, to_supplier, flows["quantity"] < 0]
    why = np.select(odd, list(_NO_SHIPMENT.values()), "")
    kept = flows[(why == "") & ((flows["quantity"] > 0) | (flows["billed"] != 0))].reset_index(drop=True)
    if not (kept["quantity"][places.types[kept["destination"]] == MARKET] > 0).any():
        leave_markets = (places.types[kept["origin"]] == MARKET).any()
        mend = "Lines only leave them: are from and to swapped?" if leave_markets else "Add the deliveries."
        findings.problem(f"{table.source}: no line brings goods to a market. {mend}", table.name)
        findings.raise_problems()
    return History(kept, flows[why != ""].assign(why=why[why != ""]), calendar, len(table))


def spelled(places: Places) -> np.ndarray:
    """A name for each place that a lane reads in one way only."""
    names = enumerate([*places.sites.labels, *places.markets.labels])
    own = [name if len(places.readings(name)) == 1 else places.spelled_out((NAME, code)) for code, name in names]
    return np.array(own, dtype=object)


def _refuse_blanks(table: Table, column: str, findings: Findings) -> None:
    why = f"it is blank. A shipment needs its {column}; delete the line if it is a total."
    report_once(table, column, np.zeros(len(table), dtype=np.int64), ~table.stated(column), lambda _: why, findings)


def _ends(table: Table, places: Places, findings: Findings) -> tuple[Ints, Ints]:
    """A name that a site and a market share is the site, unless a warehouse, or that site itself, ships to it."""
    origin, _ = _named(table, "from", places, findings)
    site, market = _named(table, "to", places, findings)
    destination = np.where((places.types[origin] == WAREHOUSE) | (origin == site), market, site)

    def doubt(row: int) -> str:
        name, kind = table["to"][row], "site" if destination[row] == site[row] else "market"
        return f"{show(name)} is a site and a market, and is read as the {kind}. Write site:{name} or market:{name}."

    findings.suspect(table, "to", (site != market) & (origin != site) & (origin != market), doubt)
    return origin, destination


def _named(table: Table, column: str, places: Places, findings: Findings) -> tuple[Ints, Ints]:
    """The first and the last place that each cell may name."""
    _refuse_blanks(table, column, findings)
    index, texts = pd.factorize(table[column])
    found = [[code for level, code in places.readings(text) if level == NAME] or [-1] for text in texts]
    first, last = np.array([(codes[0], codes[-1]) for codes in found], dtype=np.int64).reshape(-1, 2)[index].T
    unknown = (first < 0) & table.stated(column)
    report_once(table, column, index, unknown, lambda row: places.unknown(texts[index[row]]), findings)
    return first, last
