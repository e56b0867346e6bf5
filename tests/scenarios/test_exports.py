"""A company's own exports: totals, order lines, week numbers, and names as other programs write them."""

import numpy as np
import pytest

import twin
from scenarios.loading import fingerprint
from scenarios.table import Note
from tests.scenarios.cases import DEMAND, TINY

TABLES = {name: text for name, text in TINY.items() if name != "case.yaml"}


def demand_of(case):
    """[pair with demand, period], from the case's own table."""
    cube = np.zeros((2, 2, 3))
    for row in case.tables["demand"].itertuples():
        cube[["Malmö", "Windhoek"].index(row.market), ["Pump", "Valve"].index(row.product), row.period - 1] += (
            row.quantity
        )
    return cube[cube.any(axis=2)].tolist()


def warnings_of(case):
    return "\n".join(notice for notice in case.notices if not isinstance(notice, Note))


@pytest.mark.parametrize("word", ["Total", "TOTAL:", "Grand Total", "Summe", "Total (2 rows)", "合计"])
def test_totals_are_left_out_of_every_table(files, word):
    sums = {
        "products": f"{word},250,1200",
        "sites": f"{word},,,,14200.5,6500",
        "markets": f"{word},",
        "operations": f"{word},,150.25",
        "lanes": f"{word},,3.5",
        "demand": f"{word},,,1548.5",
    }
    for names in [*([name] for name in sums), list(sums)]:
        case = files.case(**{name: f"{TINY[name]}{sums[name]}\n" for name in names})
        assert fingerprint(case) == fingerprint(files.case()), names
        assert "as a total" in "\n".join(case.notices)


def test_subtotals_and_totals_in_other_columns(files):
    demand = TINY["demand"].replace("Windhoek,Valve,1", "Malmö Total,,,1530.5\nWindhoek,Valve,1")
    assert demand_of(files.case(demand=demand + "Windhoek,Valve,Total,18\n")) == DEMAND
    numbered = "".join(f"{at or 'ID'},{line}\n" for at, line in enumerate(TINY["demand"].splitlines()))
    assert demand_of(files.case(demand=numbered + "Total,,,,1548.5\n")) == DEMAND


def test_a_matrix_with_totals(files):
    plain = ",Malmö,Windhoek\nWorks,2,3\nDepot,4,5\n"
    summed = ",Malmö,Windhoek,Total\nWorks,2,3,5\nDepot,4,5,9\nTotal,6,8,14\n"
    assert fingerprint(files.case(lanes=summed)) == fingerprint(files.case(lanes=plain))


def test_a_customer_may_be_called_total(files):
    markets = "market\nMalmö\nWindhoek\nTotal\n"
    case = files.case(markets=markets, demand=TINY["demand"] + "Total,Pump,1,44\n")
    assert case.tables["demand"].quantity.sum() == 1548.5 + 44 and "total" not in warnings_of(case)
    assert len(files.case(markets=TINY["markets"] + "Total,FR\n").tables["markets"]) == 3
    doubtful = files.case(products=TINY["products"] + "Total Care,9,77\n")
    assert len(doubtful.tables["products"]) == 3 and '"Total Care" is read as a product' in warnings_of(doubtful)


@pytest.mark.parametrize(
    ("table", "row"), [("sites", ",,,,14200.5,6500"), ("lanes", ",,3.5"), ("products", ",250,1200")]
)
def test_a_total_without_a_label_is_no_wildcard(files, table, row):
    assert "is the sum of the rows above" in files.problems(**{table: f"{TINY[table]}{row}\n"})[0]


@pytest.mark.parametrize(("table", "column"), [("lanes", "unit_cost"), ("operations", "production_cost")])
def test_a_table_left_without_its_only_cost_is_refused(files, table, column):
    edited = {table: TINY[table].replace(column, "Betrag")}
    (problem,) = files.problems(**edited)
    assert '"Betrag"' in problem and "no cost at all" in problem and column in problem
    assert column not in files.case("reading: {ignore_columns: [Betrag]}", **edited).tables[table]


def test_ignored_numbers_are_a_warning_and_ignored_text_a_note(files):
    lanes = "from,to,unit_cost,{}\nplant,warehouse,1.5,{}\nwarehouse,market,2,\n"
    assert '"Zuschlag"' in warnings_of(files.case(lanes=lanes.format("Zuschlag", 4)))
    assert not warnings_of(files.case(lanes="Lane no,from,to\n1,plant,warehouse\n2,warehouse,market\n")).count(
        "Lane no"
    )
    kept_open = files.case(lanes=lanes.format("Carrier", "Swift")).with_changes(
        {"table": "sites", "where": {"site": "Works"}, "column": "status", "set": "open"}
    )
    summary = twin.plan(kept_open).summary
    assert summary["warnings"] == [] and '"Carrier"' in summary["notes"][0]


@pytest.mark.parametrize(
    "pattern",
    ["study-{}", "Demand study.xlsx - {}", "{}-Table 1", "{} (1)", "03_{}", "acme_{}_2027"],
)
def test_files_named_by_an_export(files, pattern):
    tables = TABLES | {"tariffs": "to_country,unit_duty\nSE,4\n"}
    renamed = {f"{pattern.format(name)}.csv": text for name, text in tables.items()}
    assert fingerprint(files.case(**dict.fromkeys(TABLES), **renamed)) == fingerprint(files.case(**tables))


def test_a_name_that_only_mentions_a_table_is_not_that_table(files):
    case = files.case(**{"tariffs backup.csv": "to_country,unit_duty\nSE,4\n", "demand (1).csv": "quantity\n9\n"})
    assert fingerprint(case) == fingerprint(files.case())
    assert "tariffs backup.csv" in warnings_of(case) and "demand (1).csv" in warnings_of(case)
    twice = {"2026-demand.csv": TINY["demand"], "2027-demand.csv": TINY["demand"]}
    assert "both give the demand" in files.problems(demand=None, **twice)[0]


def test_history_is_the_demand_only_if_nothing_else_is(files):
    assert demand_of(files.case(history="quantity\n9\n")) == DEMAND
    case = files.case(demand=None, history=TINY["demand"])
    assert demand_of(case) == DEMAND and "history.csv: read as the demand" in warnings_of(case)


def test_region_is_the_market_unless_it_is_something_else(files):
    renamed = {name: TINY[name].replace("market", "Region") for name in ("markets", "demand")}
    assert fingerprint(files.case(**renamed)) == fingerprint(files.case())
    assert fingerprint(files.case(markets="Region,Name,Country\nNorth,Malmö,SE\nSouth,Windhoek,NA\n")) == fingerprint(
        files.case()
    )
    assert 'no market "EMEA"' in files.problems(demand="Region,quantity\nEMEA,5\n")[0]


LINES = [
    ("2027-01-04", "Malmö", "Pump", 4, 250),
    ("2027-01-29 16:05:00", "Malmö", "Pump", 6, 200),
    ("2027-02-11", "Malmö", "Pump", 20, 210),
    ("2027-03-31", "Malmö", "Pump", 1500.5, 190),
    ("2027-01-12", "Windhoek", "Valve", 5, 60),
    ("2027-02-01", "Windhoek", "Valve", 6, 60),
    ("2027-03-02", "Windhoek", "Valve", 7, 60),
]


def lines(headings, rows=LINES):
    return headings + "\n" + "".join(f"{at + 1},{','.join(map(str, row))}\n" for at, row in enumerate(rows))


@pytest.mark.parametrize(
    "headings",
    ["Order no,Order date,Market,Product,Qty,Net", "InvoiceNo,InvoiceDate,Sold-to party,StockCode,Quantity,Unit cost",
     "ID,date,market,product,quantity,Remarks"],
)  # fmt: skip
def test_order_lines_are_added_up(files, headings):
    case = files.case(demand=lines(headings))
    assert demand_of(case) == DEMAND and len(case.tables["demand"]) == 6


def test_order_lines_that_would_count_for_all_are_refused(files):
    assert "no column gives the market" in files.problems(demand="Order no,date,product,qty\n1,2027-01-04,Pump,5\n")[0]
    assert "no column gives the period" in files.problems(demand="Order no,market,product,qty\n1,Malmö,Pump,5\n")[0]


def test_order_lines_keep_their_revenue(files):
    headings = "Order no,Order date,Market,Product,Qty,Unit price"
    demand = files.case(demand=lines(headings)).tables["demand"]
    assert (demand.price * demand.quantity).sum() == pytest.approx(sum(row[3] * row[4] for row in LINES))
    amounts = [(*row[:4], row[3] * row[4]) for row in LINES]
    assert "the amount of the whole line" in files.problems(demand=lines(headings, amounts))[0]


def long(labels, heading="period"):
    text = TINY["demand"].replace(",1,", ",{0},").replace(",2,", ",{1},").replace(",3,", ",{2},")
    return text.format(*labels).replace("period", heading)


@pytest.mark.parametrize(
    "labels", [("202652", "202653", "202701"), ("202703", "202704", "202705"), ("2027-12", "2027-13", "2027-14")]
)
def test_week_numbers(files, labels):
    wide = f"market,product,{','.join(labels)}\nMalmö,Pump,10,20,1500.5\nWindhoek,Valve,5,6,7\n"
    for demand in long(labels), long(labels, "Week"), wide:
        assert demand_of(files.case("period_days: 7", demand=demand)) == DEMAND


def test_weeks_are_not_taken_for_months_nor_months_for_weeks(files):
    for settings in "", "period_days: 7":
        assert demand_of(files.case(settings, demand=long(["202701.0", "202702.0", "202703.0"]))) == DEMAND
    labels = ["202701", "202702", "202703"]
    assert demand_of(files.case(demand=long(labels))) == DEMAND
    assert "7 days apart" in files.problems(demand=long(labels, "Week"))[0]
    assert "is a month" in files.problems("period_days: 7", demand=long(labels, "Month"))[0]


def test_a_year_beside_a_month(files):
    assert demand_of(files.case(demand=long(["2026,Dec", "2027,1", "2027,02"], "Year,Month"))) == DEMAND


@pytest.mark.parametrize(
    ("origin", "ends"),
    [("site:Works", "market:Malmö,Market: Windhoek"), ("Plant Works", "to Malmö,to_Windhoek")],
)
def test_a_matrix_with_prefixed_names(files, origin, ends):
    lanes = files.case(lanes=f"from/to,{ends}\n{origin},3,8\n").tables["lanes"]
    assert [end.removeprefix("market:") for end in lanes["to"]] == ["Malmö", "Windhoek"]
    assert lanes.unit_cost.tolist() == [3, 8]


def test_warehouses_named_after_the_markets(files):
    case = files.case(
        sites="site,type,existing\nWorks,plant,yes\nMalmö,warehouse,yes\nWindhoek,warehouse,yes\n",
        lanes="from,to,unit_cost\nWorks,Malmö,1\nWorks,Windhoek,9\nMalmö,Malmö,2\nMalmö,Windhoek,3\nWindhoek,Malmö,4\n",
    )
    made, moved = 1530.5 * 120.25 + 18 * 30, 1530.5 * (1 + 2) + 18 * (1 + 3)
    assert twin.plan(case).summary["total_cost"] == pytest.approx(made + moved)
    assert "is a site and a market" in warnings_of(case)


def test_shared_names_beside_another_mistake_are_no_crash(files):
    sites = "site,type\nWorks,plant\nMalmö,warehouse\nWindhoek,warehouse\n"
    lanes = "from,to,unit_cost\nWorks,warehouse,abc\nMalmö,Windhoek,3\n"
    assert '"abc" is not a number' in files.problems(sites=sites, lanes=lanes)[0]
