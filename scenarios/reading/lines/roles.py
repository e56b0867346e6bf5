"""Which column of an export holds the date, the market, the product and the quantity."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import permutations

import numpy as np

from scenarios.network import Floats
from scenarios.reading.cells import as_text
from scenarios.reading.numbers import CURRENCIES, decimal_mark, read_numbers
from scenarios.reading.sheets import SCALE, Sheet, filled_sample, is_number
from scenarios.table import Findings, fold, listing, show, squeeze

# Headings in their `bare` spelling, the likeliest first. Those such as budat and matnr are SAP's field names.
_ORDERED_ON = "orderdate date createdon createddate creationdate orderedon erdat documentdate docdate audat"
_SHIPPED_ON = (
    "shipdate shipmentdate shippingdate actualgidate actgdsmvmntdate goodsissuedate postingdate pstngdate budat"
)
_BILLED_ON = "invoicedate billingdate fkdat salesdate saledate transactiondate deliverydate requesteddate"
_ANY_TIME = "timestamp datetime day weekstart week yearweek calendarweek isoweek weekending yearmonth month quarter"
_ORDERED = "orderquantity orderqty quantityordered qtyordered orderedquantity unitsordered kwmeng"
_SHIPPED = "qtyshipped shippedqty quantityshipped deliveryquantity deliveredqty lfimg"
CUSTOMERS = "customer customername shipto shiptoparty soldto soldtoparty kunnr"
HEADINGS = {
    "date": f"{_ORDERED_ON} {_BILLED_ON} {_SHIPPED_ON} {_ANY_TIME} periodstart period time datum",
    "quantity": f"quantity qty {_ORDERED} unitssold quantitysold {_SHIPPED} billedquantity fkimg units demand menge",
    "market": "market country region salesregion demandregion salesdistrict bzirk territory zone location store",
    "product": "product sku stockcode productcode productid material materialnumber matnr item itemcode itemnumber "
    "partnumber model article productname materialdescription",
}
SHIPMENT_HEADINGS = {
    "date": f"{_SHIPPED_ON} {_BILLED_ON} {_ORDERED_ON}",
    "quantity": f"{_SHIPPED} {HEADINGS['quantity']}",
}
"""Of a shipment, what left and when goes before what was ordered."""

_UNITS_OR_MONEY = ("actual", "actuals", "sold", "sales", "volume", "orders")
_SAYS_QUANTITY = re.compile(r"quantity|qty|menge|pieces|^pcs$|^stück|^anzahl")
_OTHER_QUANTITY = re.compile(
    r"open|backorder|cancel|reject|return|scrap|stock|onhand|remaining|min|max|forecast|plan|pack|per|price|base"
)
_PRICE = re.compile(r"price|preis|rate")
_MONEY = re.compile(r"price|preis|cost|amount|value|revenue|profit|margin|discount|tax|turnover|umsatz")
_SAMPLE_ROWS = 1000


@lru_cache(maxsize=4096)
def bare(heading: str) -> str:
    """A heading without its case, spaces, punctuation and whatever it has in brackets."""
    return re.sub(r"[(\[].*[)\]]|[\W_]", "", fold(heading))


def names_a_quantity(heading: str) -> bool:
    """Whether `quantity_among` would consider a column with this heading."""
    return _rank(heading) is not None


def names_money(heading: str) -> bool:
    return bool(_MONEY.search(bare(heading))) or _has_currency(heading)


def quantity_among(sheet: Sheet, free: Iterable[int], findings: Findings, table: str, mend: str) -> int | None:
    """The column of units among the `free` ones. `mend` says how the user names another.

    A heading such as Sales may stand over money. It is taken last, and only if the other columns do not show that.
    """
    texts = {at: as_text(sheet.headings[at]) for at in free}
    ranks = {at: rank for at, text in texts.items() if (rank := _rank(text)) is not None}
    if not ranks:
        return None
    chosen = min(ranks, key=lambda at: (not _holds_numbers(sheet.columns[at]), ranks[at]))
    heading = texts[chosen]
    if SCALE.search(heading):
        findings.problem(f"{sheet.header}: the unit of {show(heading)} is not converted. Write it in full.", table)
    if bare(heading) not in _UNITS_OR_MONEY:
        return chosen
    numbers = {at: _numbers(sheet.columns[at]) for at in texts if _holds_numbers(sheet.columns[at])}
    prices = [at for at in numbers if _PRICE.search(bare(texts[at])) and (numbers[at] != 1).any()]
    sold = numbers.get(chosen, np.zeros(0))
    for price, units in permutations(numbers.keys() - {chosen}, 2):
        if price in prices and units not in prices and len(sold) and _agree(sold, numbers[price] * numbers[units]):
            return units
    with np.errstate(divide="ignore", invalid="ignore"):
        multiples = [sold / numbers[price] for price in prices if len(sold)]
    in_currency = _has_currency(heading) or any(map(_has_currency, filled_sample(sheet.columns[chosen])))
    if in_currency or any(_agree(units, units.round(), 1e-6) for units in multiples):
        findings.problem(f"{sheet.header}: {show(heading)} holds money, and no column the units. {mend}", table)
    elif np.nansum(sold % 1 > 0) > len(sold) / 2 or any(map(names_money, texts.values())):
        findings.notice(f"{sheet.source}: {show(heading)} is read as units, but may be money. {mend}")
    return chosen


def described(source: str, used: Mapping[str, str], unused: Iterable[str]) -> str:
    """The sentence that says which heading was taken for each role."""
    taken = ", ".join(f"{role} is {show(heading)}" for role, heading in used.items())
    rest = listing(map(show, filter(None, unused)), 20)
    return f"{source}, columns: {taken}." + (f" Not used: {rest}." if rest else "")


def _rank(heading: str) -> int | None:
    word, listed = bare(heading), HEADINGS["quantity"].split()
    if word in listed:
        return listed.index(word)
    if _SAYS_QUANTITY.search(word) and not _OTHER_QUANTITY.search(word):
        return len(listed)
    if word in _UNITS_OR_MONEY:
        return len(listed) + 1 + _UNITS_OR_MONEY.index(word) + len(_UNITS_OR_MONEY) * _has_currency(heading)
    return None


def _has_currency(cell: object) -> bool:
    return any(word.upper() in CURRENCIES for word in re.findall(r"[^\W\d_]{3}\b|[^\w\s]", as_text(cell)))


def _holds_numbers(cells: np.ndarray) -> bool:
    sample = [cell for cell in filled_sample(cells[:_SAMPLE_ROWS]) if squeeze(as_text(cell))]
    return 2 * sum(is_number(cell) or _has_currency(cell) for cell in sample) > len(sample)


def _numbers(cells: np.ndarray) -> Floats:
    return read_numbers(cells[:_SAMPLE_ROWS], decimal_mark(cells[:_SAMPLE_ROWS]) or ".")[0]


def _agree(ours: Floats, theirs: Floats, tolerance: float = 0.01) -> bool:
    """In most rows, since some lines have a discount."""
    both = np.isfinite(ours) & np.isfinite(theirs) & (ours != 0)
    return 2 * np.isclose(ours[both], theirs[both], rtol=tolerance).sum() > both.sum()
