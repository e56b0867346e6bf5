"""One export means the same as a case's demand, as its shipments and as a history to fit."""

import pandas as pd
import pytest

import twin
from scenarios.errors import InputError
from scenarios.fitting.demand.reading import read_sales
from scenarios.fitting.history.sheet import Hints
from scenarios.fitting.outcome import Notes
from scenarios.resolve import network_of
from twin.cli.output import show

DAYS = [f"{day:%Y-%m-%d}" for day in pd.date_range("2027-01-01", periods=20)]


def export(headings, *lines, days=DAYS):
    return "\n".join([headings, *(f"{day},{line}" for day in days for line in lines)]) + "\n"


@pytest.fixture
def fitted(tmp_path):
    """The units of each product that a fit reads, and all that it says."""

    def read(text):
        (path := tmp_path / "lines.csv").write_text(text, encoding="utf-8")
        notes = Notes()
        sales = read_sales(path, Hints(), notes, unit=None, product=None, market=None, period_days=30, net=False)
        units = dict(zip(sales.products, sales.quantity.sum(axis=1), strict=True))
        return units, " ".join(notes.warnings + notes.reading)

    return read


# fmt: off
SEVEN_PUMPS_A_DAY = {
    "cancelled": export("Order Date,Region,SKU,Qty,Status", "Malmö,Pump,7,Shipped", "Malmö,Pump,90,CANCELED"),
    "rejected": export(
        "Created On,Sales District,Item,Material,Order Quantity,Reason for Rejection",
        "Malmö,10,Pump,7,", "Malmö,20,Pump,50,Too late",
    ),
    "money beside units": export("Date,Market,Product,Sales,Invoiced Qty", "Malmö,Pump,1750,7"),
    "units known by the price": export("Date,Market,Product,Sales,Nb,Price", "Malmö,Pump,1750,7,250"),
    "movements": export(
        "Posting Date,Sales District,Material,Movement Type,Qty in unit of entry,EUn",
        "Malmö,Pump,601,4-,PC", "Malmö,Pump,601,5-,PC", "Malmö,Pump,602,2,PC", "Malmö,Pump,101,400,PC",
    ),
    "minus signs": export("Date,Market,Product,Qty", "Malmö,Pump,-7"),
    "field names": export("BUDAT,BZIRK,MATNR,MENGE", "Malmö,Pump,7"),
}
# fmt: on


@pytest.mark.parametrize("name", SEVEN_PUMPS_A_DAY)
def test_a_fit_and_a_case_read_an_export_alike(name, files, fitted):
    text = SEVEN_PUMPS_A_DAY[name]
    assert fitted(text)[0] == {"Pump": 140}
    case = files.case(demand=text)
    assert network_of(case).demand.sum() == 140
    assert "demand.csv, columns: period is" in " ".join(case.notices)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (export("Date,Market,Product,Qty,UoM", "Malmö,Pump,2,Box", "Malmö,Pump,3,EA"), "units are not converted"),
        (export("Date,Market,Product,Sales (EUR)", "Malmö,Pump,70"), "holds money"),
        (export("Date,Market,Product,Sales,Unit Price", "Malmö,Pump,59.7,19.9"), "holds money"),
        (export("Date,Market,Product,Sales", "Malmö,Pump,$70"), "holds money"),
        (export("Order Date,Market,Product,Qty", *["Malmö,Pump,-5"] * 2, "Malmö,Pump,11"), "mixed with receipts"),
        (export("Date,Market,Product,Qty,Version", "Malmö,Pump,2,Budget", "Malmö,Pump,3,Actual"), "would be added up"),
    ],
    ids=["units", "currency", "price", "sign", "receipts", "versions"],
)
def test_a_fit_and_a_case_refuse_an_export_alike(text, words, files, fitted):
    with pytest.raises(InputError, match=words):
        fitted(text)
    assert words in " ".join(files.problems(demand=text))


def test_shipments_with_a_minus_sign(files):
    text = export("Pstng Date,Plant,Ship-To Party,Material,Quantity,Freight", "Depot,Malmö,Pump,-6,-30")
    case = files.case(demand=None, shipments=text + "2027-01-21,Depot,Malmö,Pump,6,30\n")
    assert network_of(case).demand.sum() == 114
    assert case.tables["shipments"].freight_cost.sum() == 570


@pytest.mark.parametrize("swap", [False, True])
def test_the_ends_of_a_shipment_are_told_by_what_they_hold(files, swap):
    for ends in (["Depot", "Malmö"], ["Works", "Depot"]):
        headings = ["Out of", "Bound for"]
        text = export(
            f"date,{','.join(headings[:: 1 - 2 * swap])},product,quantity", f"{','.join(ends[:: 1 - 2 * swap])},Pump,1"
        )
        problems = " ".join(files.problems(shipments=text))
        assert '"Out of". It holds places. Did you mean "from"' in problems
        assert '"Bound for". It holds places. Did you mean "to"' in problems


def test_histories_without_a_quantity(fitted):
    assert fitted(export("Day,Birthday card,Mug,Total", "2,3,5"))[0] == {"Birthday card": 40, "Mug": 60}
    units, said = fitted(export("Opened,Ticket no,Model", "1,Fan", "2,Fan", "3,Iron"))
    assert units == {"Fan": 40, "Iron": 20} and "each row counts as one unit" in said
    with pytest.raises(InputError, match='no column gives the quantity, among "Date", "Revenue", "Tax"'):
        fitted(export("Date,Revenue,Tax", "100,20"))


def test_products_in_different_units_have_no_total():
    days = pd.date_range("2027-01-01", periods=120)
    lines = pd.DataFrame([(day, *line) for day in days for line in (("Glue", 20, "KG"), ("Nut", 3, "EA"))])
    results = twin.fit_demand(lines.set_axis(["Date", "Material", "Qty", "Base UoM"], axis=1))
    assert results.summary["findings"][0].startswith("Expect 600 KG and 90 units in the 30 days")


@pytest.mark.parametrize("demand", [None, "market,product,period,quantity\n"])
def test_a_case_gets_its_first_demand_from_a_fit(files, demand, capsys, tmp_path):
    days = pd.date_range("2027-01-01", periods=120)
    lines = pd.DataFrame(
        {"Created On": days, "Region": "EMEA", "Sales District": "Malmö", "Material": "Pump", "Qty": 4}
    )
    results = twin.fit_demand(lines, case=files.write(demand=demand, **{"case.yaml": "name: new\n"}))
    assert network_of(results.case).demand.tolist() == [pytest.approx([120] * 12)]
    show(results, tmp_path, report=False)
    assert (
        'market is "Sales District", date is "Created On", quantity is "Qty". Not used: "Region"'
        in capsys.readouterr().err
    )


def test_a_fault_in_a_matrix_brings_no_false_ones(files):
    tables = {"sites": "site,type\nOslo,plant\nBonn,plant\n", "markets": "market\nOslo\nBonn\n", "operations": None}
    lanes = "from/to,Oslo,Bonn\nOslo,1,dear\nBonn,2,1\n"
    (problem,) = files.problems(lanes=lanes, demand="quantity\n5\n", **tables)
    assert '"dear" is not a number' in problem
