"""Which column a heading names, and whether one that names none is a mistake or plainly something else."""

import re
from collections.abc import Collection, Iterable
from difflib import SequenceMatcher
from functools import lru_cache

from scenarios.reading.lines.roles import CUSTOMERS, HEADINGS, SHIPMENT_HEADINGS, bare
from scenarios.reading.numbers import CURRENCIES
from scenarios.schema import SCHEMAS, Column, Schema
from scenarios.table import fold, show, squeeze

# fmt: off
_SYNONYMS = {
    "lat": "latitude", "lon": "longitude long lng", "quantity": "qty units demand returns forecast",
    "from": "origin shipfrom", "to": "destination shipto",
    "period": "periods month week quarter date year orderdate yearweek yearmonth calendarweek",
    "product": "products productname sku", "site": "sites sitename", "market": "markets marketname",
    "from_country": "from origin", "to_country": "to destination destinationcountry",
    "origin_country": "countryoforigin madein", "date": "shipdate shipmentdate shippingdate",
    "days": "transitdays durationdays", "type": "sitetype", "km": "distance distancekm",
    "freight_cost": "freight freightpaid",
}
# Words that may as well mean something else. They count where no other heading gives the column, the first
# of them before the rest.
_LOOSE = {
    "market": f"{HEADINGS['market']} {CUSTOMERS} city",
    "site": "facility facilityname",
    "product": HEADINGS["product"],
    "quantity": HEADINGS["quantity"],
    "price": "unitprice priceeach salesprice sellingprice", "city": "town", "mode": "transportmode shipmode",
}
_LOOSE_IN = {
    "demand": {"period": HEADINGS["date"]},
    "returns": {"period": HEADINGS["date"]},
    "bom": {
        "base_quantity": "baseqty batchsize batchquantity perquantity bmeng",
        "scrap_pct": "scrap scrapshare scraprate scrapfactor componentscrap componentscrappct waste wastepct ausch",
    },
    "lanes": {"from": "source", "unit_cost": "costperunit freightperunit rateperunit"},
    "shipments": {"from": "source plant werks", "to": CUSTOMERS, "freight_cost": "cost", **SHIPMENT_HEADINGS},
    "actual_costs": {"amount": "cost actual", "component": "account category"},
}
# fmt: on
LOOSE, SYNONYM, EXACT = range(3)
_HINTS = {"unit_cost": ("freight", "rate", "price"), "days": ("lead", "transit", "duration")}
_NAMED_BY = {"products": "product", "sites": "site", "markets": "market"}
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[](.*)[)\]]|([%$€£¥]))")
_FIELD = re.compile(r"sum of (.+)|(\w*)\[(.+)]")  # as a pivot table and Power BI name one
_WORDS = re.compile(r"[^\W_]+")
_UNRELATED = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "id", "total"}
_LABELS = {
    "id",
    "no",
    "nr",
    "num",
    "number",
    "code",
    "zip",
    "postcode",
    "plz",
    "phone",
    "index",
    "row",
    "line",
    "unnamed",
}
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_FIGURE = re.compile(
    r"cost|kosten|price|preis|charge|freight|tariff|quantit|qty|menge|capacit|kapazit|limit|demand|stock"
    r"|\b(?:fees?|rates?|dut(?:y|ies)|tax(?:es)?|tolls?|rent|lease|wages?|expenses?|spend|capex|opex|penalty|premium"
    r"|insurance|overheads?|units|volume|yield|scrap|waste|loss|batch|lot|moq|min|max|minimum|maximum|cap|quota|budget"
    r"|throughput)\b"
)
_OF_ORDERS = re.compile(
    r"(?:(?:sales|customer|purchase)?order|invoice|document|transaction|delivery|rma|so|po)(?:no|nr|num|number|id|line|ref|#)\.?"
    r"|(?:sales)?order|invoice|(?:order|invoice)date|(?:sales|material|billing)doc(?:ument|\.)?"
)


@lru_cache
def _spellings(table: str) -> dict[str, tuple[str, int]]:
    columns, loose = SCHEMAS[table].columns, _LOOSE | _LOOSE_IN.get(table, {})
    others = {word: (name, LOOSE) for name in columns for word in loose.get(name, "").split()}
    others |= {word: (name, SYNONYM) for name in columns for word in _SYNONYMS.get(name, "").split()}
    if table in ("demand", "returns"):
        del others["returns" if table == "demand" else "demand"]
    if table in _NAMED_BY:
        others["name"] = (_NAMED_BY[table], SYNONYM)
    return others | {squeeze(name): (name, EXACT) for name in columns}


def column_of(heading: str, schema: Schema) -> tuple[str, int] | None:
    """The column, and how surely the heading names it."""
    spellings, text = _spellings(schema.name), fold(heading).lstrip("#").strip(" :*")
    if found := spellings.get(squeeze(text)):
        return found
    if "." in text and "(" not in text and (found := spellings.get(bare(text))) and found[1] == LOOSE:
        return found
    field = _FIELD.fullmatch(text)
    if field and squeeze(field[2] or "") not in spellings and (found := spellings.get(squeeze(field[1] or field[3]))):
        return found[0], LOOSE
    if not (parts := _WITH_UNIT.fullmatch(text)):
        return None
    stem, unit = squeeze(parts[1]), squeeze(parts[2] or parts[3] or "")
    if found := spellings.get(stem + unit.replace("%", "pct")):
        return found
    found = spellings.get(stem)
    return found if found and _is_own_unit(unit, schema.columns[found[0]]) else None


def preference(heading: str, column: str, schema: Schema) -> int:
    """Where a loose heading stands among those of its column, from 0 for the likeliest."""
    words = (_LOOSE | _LOOSE_IN.get(schema.name, {})).get(column, "").split()
    return words.index(bare(heading)) if bare(heading) in words else len(words)


def is_in_another_unit(heading: str, column: str, schema: Schema) -> bool:
    """For a heading that names no column: whether it is that of this one, but for a unit such as (pallets)."""
    parts = _WITH_UNIT.fullmatch(fold(heading))
    return parts is not None and (column_of(parts[1], schema) or ("",))[0] == column


def is_of_orders(heading: str) -> bool:
    """Whether the heading is one that only a list of single orders has."""
    return bool(_OF_ORDERS.fullmatch(squeeze(heading)))


def looks_like_a_figure(heading: str) -> bool:
    """Whether the heading is that of a cost, a quantity or a limit."""
    return bool(_FIGURE.search(" ".join(_WORDS.findall(fold(_HUMP.sub(" ", heading))))) or currency_of(heading))


def is_label(heading: str) -> bool:
    """Whether numbers under this heading only tell rows apart, as an ID or a postcode does."""
    words = set(_WORDS.findall(fold(heading)))
    return bool(words & _LABELS) and not words & {"cost", "rate", "freight", "price"}


def currency_of(heading: str) -> str:
    parts = _WITH_UNIT.fullmatch(fold(heading))
    unit = (parts[2] or parts[3] or "").partition("/")[0].strip().upper() if parts else ""
    return unit if unit in CURRENCIES else ""


def _is_own_unit(unit: str, column: Column) -> bool:
    """A unit such as thousands or miles would change every number, so only the column's own is passed over."""
    if column.kind != "number":
        return True
    own = {"unit", "units", "item", "pcs", "period", "deg", "degrees", "°", *column.name.replace("pct", "%").split("_")}
    own |= {"days"} if column.name.endswith("day") else set()
    parts = [part for part in re.split(r"/|per(?!iod)", unit) if part]
    return all(part in own or (column.is_money and part.upper() in CURRENCIES) for part in parts)


def nearest(word: str, known: Iterable[str], least: float) -> str | None:
    ratios = {name: SequenceMatcher(None, squeeze(word)[:80], squeeze(name)).ratio() for name in known}
    best = max(ratios, key=lambda name: ratios[name], default=None)
    return best if best is not None and ratios[best] >= least else None


def mistake_in(heading: str, schema: Schema, present: Collection[str], numeric: bool) -> tuple[str | None, str] | None:
    """For a heading that names no column: the one that was likely meant, and the mend. None if it is unrelated."""
    words = set(_WORDS.findall(fold(heading)))
    if words & _UNRELATED and not numeric or words <= _UNRELATED:
        return None
    absent = [name for name in schema.columns if name not in present]
    if (parts := _WITH_UNIT.fullmatch(fold(heading))) and (found := column_of(parts[1], schema)):
        unit = show(parts[2] or parts[3] or "")
        return found[0], f'The unit {unit} is not converted: give the values that "{found[0]}" takes, under that name.'
    homes = [other.name for other in SCHEMAS.values() for name in other.columns if squeeze(name) == squeeze(heading)]
    meant = nearest(heading, absent, 0.85)
    if meant is None and homes:
        if squeeze(heading) in ("product", "period") and schema.name in ("products", "sites", "markets"):
            return None, f"The values of {schema.name} do not vary by {squeeze(heading)}: see the operations table."
        if numeric and len(words) > 1 and not nearest(heading, absent, 0.75):
            return None, f"It belongs in the {homes[0]} table."
    if meant is None and numeric:
        alike = [name for name in absent if words <= set(name.split("_")) or set(name.split("_")) <= words]
        meant = nearest(heading, alike or [name for name in absent if words & set(_HINTS.get(name, ()))], 0)
    meant = meant or nearest(heading, absent, 0.75) or nearest(heading, present, 0.85)
    return (meant, f'Did you mean "{meant}"?') if meant else None
