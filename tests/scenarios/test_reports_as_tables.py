"""Pivot tables, printed reports and database dumps, and columns that change what a row means."""

from datetime import date

import pytest

from scenarios.loading import fingerprint
from tests.scenarios.cases import DEMAND, TINY
from tests.scenarios.test_exports import demand_of, lines, long, warnings_of

WIDE = "Malmö,Pump,10,20,1500.5\nWindhoek,Valve,5,6,7\n"
ORDERS = lines("Order no,Order date,Market,Product,Qty,Net")
HEADINGS, *ROWS = TINY["demand"].splitlines()
BODY = "\n" + "\n".join(ROWS) + "\n"


def with_column(text, heading, *values):
    first, *rest = text.splitlines()
    return f"{first},{heading}\n" + "".join(f"{row},{values[at % len(values)]}\n" for at, row in enumerate(rest))


@pytest.mark.parametrize(
    "demand",
    [
        "market,period,Pump,Valve,Total\nMalmö,1,10,,10\nMalmö,2,20,,20\nMalmö,3,1500.5,,1500.5\n"
        "Windhoek,1,,5,5\nWindhoek,2,-,6,6\nWindhoek,3,,7,7\n",
        "product,period,Malmö,Windhoek\nPump,1,10,\nPump,2,20,\nPump,3,1500.5,\nValve,1,,5\nValve,2,,6\nValve,3,,7\n",
        "market,product,Qty Jan 2027,Qty Feb 2027,Mar 2027 qty\n" + WIDE,
        "Sum of Qty,,period,,\nmarket,product,1,2,3\n" + WIDE,
        "Customer,Product,Period,Sum of quantity" + BODY + '\n"Applied filters:\nYear is 2027"\n',
        "Sales[Market],Sales[Product],Calendar[Period],[Quantity]" + BODY,
        "\n".join(["Stock list", "-" * 30, f"|{HEADINGS}|", f"|{'-' * 28}|", *(f"|{row}|" for row in ROWS), "-" * 30])
        .replace(",", " |"),
    ],
)  # fmt: skip
def test_layouts_of_demand(files, demand):
    case = files.case(demand=demand)
    assert demand_of(case) == DEMAND and not warnings_of(case)


def test_a_misspelt_product_across_is_not_dropped(files):
    assert '"Vlave" in column D is not a product' in files.problems(demand="market,period,Pump,Vlave\nMalmö,1,4,5")[0]


def test_years_above_the_months(files):
    case = files.case(demand=",,2026,,2027\nmarket,product,Nov,Dec,Jan\n" + WIDE)
    assert demand_of(case) == DEMAND and case.settings.start_date == date(2026, 11, 1)


def test_a_quarter_is_not_added_to_its_months(files):
    demand = "market,Jan 2027,Feb 2027,Mar 2027,Q1 2027\nMalmö,1,2,3,6\n"
    assert "added to its own parts" in files.problems("period_days: 91", demand=demand)[0]


def test_months_begin_on_the_first_whatever_the_first_date(files):
    for demand in ORDERS, long(["2027-01-31", "2027-02-28", "2027-03-31"]):
        assert files.case(demand=demand).settings.start_date == date(2027, 1, 1)
    assert files.case(demand=long(["2027-01-05", "2027-02-04", "2027-03-06"])).settings.start_date.day == 5


def test_the_blanks_of_a_pivot_table_do_not_mean_all(files):
    case = files.case(demand=f"{HEADINGS}\nMalmö,Pump,1,10\n,,2,20\n,,3,1500.5\nWindhoek,Valve,1,5\n,,2,6\n,,3,7\n")
    assert demand_of(case) == DEMAND and "read as the one above" in warnings_of(case)
    either = files.case(lanes="from,to,unit_cost\nWorks,007,1\n,Depot,2\nDepot,Malmö,3\n,Windhoek,4\n")
    assert either.tables["lanes"]["from"].isna().sum() == 2 and "If this is a pivot table" in warnings_of(either)
    assert "pivot" not in warnings_of(files.case(demand="market,product,quantity\n,Pump,1\n,Valve,2\nMalmö,Pump,3\n"))
    nested = "Sum of Qty,Column Labels,\nRow Labels,1,2\nMalmö,1,2\nPump,1,2\nWindhoek,5,6\nValve,5,6\n"
    assert "both markets and products" in files.problems(demand=nested)[0]


@pytest.mark.parametrize("footer", ["2 rows selected.", "(2 rows affected)", "Source: ERP", "Generated on 5 May by JS"])
def test_rules_footers_and_nulls_are_no_data(files, footer):
    products = TINY["products"].replace("\n", "\n-----,---,---\n", 1) + f"\n{footer}\n"
    case = files.case(products=products, sites=TINY["sites"].replace("800,", "800,NULL"))
    assert fingerprint(case) == fingerprint(files.case()) and not warnings_of(case)


def test_other_summary_rows(files):
    assert fingerprint(files.case(products=TINY["products"] + "All,250,1200\n")) == fingerprint(files.case())
    assert '"Average" is read as a product' in warnings_of(files.case(products=TINY["products"] + "Average,125,600\n"))


@pytest.mark.parametrize(
    ("title", "warns"),
    [("In thousands", True), ("Costs in kEUR", True), ("EUR '000", True), ("($000s)", True), ("Sites 2000", False),
     ("Up to 10 000 units", False), ("Up to 10'000", False)],
)  # fmt: skip
def test_a_title_that_gives_a_scale(files, title, warns):
    assert ("as they stand" in warnings_of(files.case(sites=f"{title}\n{TINY['sites']}"))) == warns


@pytest.mark.parametrize(
    ("table", "text", "heading", "values", "why"),
    [
        ("lanes", TINY["lanes"], "Currency", ("EUR", "SEK"), "Currencies are not converted"),
        ("demand", ORDERS, "UoM", ("EA", "PAL"), "units are not converted"),
        ("demand", HEADINGS + BODY * 2, "Version", ["Budget"] * 7 + ["Actual"] * 7, "would be added up"),
    ],
)
def test_rows_that_count_in_different_ways_are_refused(files, table, text, heading, values, why):
    edited = {table: with_column(text.replace("\n\n", "\n"), heading, *values)}
    assert why in files.problems(**edited)[0]
    files.case(f"reading: {{ignore_columns: [{heading}]}}", **edited)
    files.case(**{table: with_column(text.replace("\n\n", "\n"), heading, values[0])})


@pytest.mark.parametrize(
    ("heading", "values", "why"),
    [("Active", "YN", "row 3: read like any other row"), ("Per", ["pallet"], "units are not converted"),
     ("Valid to", ["2025-12-31", "2027-12-31"], "whatever its dates")],
)  # fmt: skip
def test_a_column_that_qualifies_a_rate_is_a_warning(files, heading, values, why):
    assert why in warnings_of(files.case(lanes=with_column(TINY["lanes"], heading, *values)))


def test_cancelled_lines_and_credit_notes_are_no_demand(files):
    demand = with_column(ORDERS, "Status", "Shipped", "Open") + "8,2027-01-09,Malmö,Pump,500,1,Cancelled\n"
    demand += "9,2027-02-09,Malmö,Pump,3,1,\n10,2027-02-12,Malmö,Pump,-3,1,\n11,2027-02-12,Malmö,Valve,-2,1,\n"
    case = files.case(demand=demand)
    assert demand_of(case) == DEMAND
    assert "row 9: left out" in warnings_of(case) and "2 units find none" in warnings_of(case)
    assert "Turn the signs" in files.problems(demand=ORDERS + "8,2027-01-09,Malmö,Pump,-5000,1\n")[0]


def test_order_lines_that_repeat_or_name_no_market(files):
    assert "row 9: the same as an earlier line" in warnings_of(files.case(demand=ORDERS + ORDERS.splitlines()[1]))
    assert "count for every market" in files.problems(demand=ORDERS + "8,2027-01-09,,Pump,5,1\n")[0]


def test_coordinates_in_one_cell(files):
    markets = files.case(markets='market,GPS\nMalmö,"55.6, 13.0"\nWindhoek,"(-22.5,17.1)"\n').tables["markets"]
    assert markets[["lat", "lon"]].to_numpy().tolist() == [[55.6, 13], [-22.5, 17.1]]


MATRIX = ",Depot,Malmö,Windhoek\nWorks,1,{0},{0}\nDepot,0,2,3\n"


@pytest.mark.parametrize("start", ["Miles", "Transit time", "Distances in km\n", "EUR per pallet", "Freight, EUR/kg\n"])
def test_a_matrix_of_something_else_is_not_read_as_costs(files, start):
    assert "would be read as the cost of a unit" in files.problems(lanes=start + MATRIX.format(""))[0]


def test_a_zero_in_a_matrix_is_a_free_lane(files):
    assert "free" not in warnings_of(files.case(lanes="Freight rates, 2 days\n" + MATRIX.format("")))
    assert '"Works" to "Malmö" free, and 1 more' in warnings_of(files.case(lanes=MATRIX.format(0)))


@pytest.mark.parametrize("cells", [",1.5 EUR/kg", "0,1.5"])
def test_rates_with_units_or_beside_zeros_are_not_ignored(files, cells):
    assert "no cost at all" in files.problems(lanes=f"from,to,unit_cost,Fracht\nplant,market,{cells}\n")[0]


def test_returns_among_orders_and_dates_of_shipping(files):
    assert '"Return"' in warnings_of(files.case(demand=with_column(ORDERS, "Order type", "Sale", "Return")))
    assert demand_of(files.case(demand=long(["2027-01-04", "2027-02-11", "2027-03-30"], "Ship date"))) == DEMAND


def test_markets_that_are_only_cities(files):
    demand = TINY["demand"].replace("market", "City")
    case = files.case(markets="City,country\nMalmö,SE\nWindhoek,NA\n", demand=demand)
    assert demand_of(case) == DEMAND and case.tables["markets"].lat.round().tolist() == [56, -23]
    markets = 'market,country,city\nMalmö,SE,211 19 Malmö\nWindhoek,US,"Portland, OR 97201"\n'
    assert files.case(markets=markets).tables["markets"].lon.round().tolist() == [13, -123]
