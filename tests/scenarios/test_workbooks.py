import csv
import re
import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from scenarios import limits
from scenarios.errors import InputError
from scenarios.loading import fingerprint, load_case
from scenarios.reading.files import read_grid
from scenarios.resolve import network_of
from scenarios.table import Note
from tests.scenarios.cases import DEMAND, TINY


@pytest.fixture
def book():
    """The tiny case, typed into a workbook by another library than the one that saves cases."""
    book = openpyxl.Workbook()
    book.active.title = "Settings"
    for row in ("name", "tiny"), ("Periods", 3):
        book.active.append(row)
    for name in TINY.keys() - {"case.yaml"}:
        sheet = book.create_sheet(name.title())
        for row in csv.reader(TINY[name].splitlines()):
            sheet.append([float(cell) if re.fullmatch(r"[1-9][\d.]*", cell) else cell or None for cell in row])
    return book


@pytest.fixture
def load(tmp_path):
    def load(book, edit_xml=None):
        book.save(path := tmp_path / "book.xlsx")
        if edit_xml:
            with zipfile.ZipFile(path) as old:
                parts = {name: old.read(name) for name in old.namelist()}
            with zipfile.ZipFile(path, "w") as new:
                for name, data in parts.items():
                    new.writestr(name, edit_xml(data) if "worksheets/" in name else data)
        return load_case(path)

    return load


def test_a_workbook_is_its_folder(book, load, files):
    book.create_sheet("Read me").append(["About this study"])
    book["Demand"].insert_rows(1, 2)
    book["Demand"].insert_cols(1)
    book["Demand"]["B1"] = "Forecast for 2027"
    book["Sites"]["D2"], book["Sites"]["D3"] = True, False
    assert fingerprint(load(book)) == fingerprint(files.case())


def test_a_table_of_a_folder_may_be_a_workbook(book, files):
    folder = files.write(demand=None)
    book.save(folder / "demand.xlsx")
    assert network_of(load_case(folder)).demand.tolist() == DEMAND


@pytest.mark.parametrize("addresses", [True, False])
def test_formats_that_change_what_a_number_means(book, load, addresses):
    products = book["Products"]
    products["D1"], products["D2"], products["D3"] = "remanufacture_pct", 0.07, 15
    products["D2"].number_format, products["D3"].number_format = "0.0%", '0"%"'
    book["Sites"]["A3"], book["Sites"]["F3"] = 7, 1
    book["Sites"]["A3"].number_format = "000"
    book["Settings"].append(["solver.gap", 0.01])
    book["Settings"].append(["planning.discount_pct", 0.085])
    book["Settings"].append(["reading.decimal", "comma"])
    book["Settings"]["B3"].number_format = book["Settings"]["B4"].number_format = "0%"
    network = network_of(load(book, None if addresses else lambda xml: re.sub(rb' r="\w+"', b"", xml)))
    assert network.products.remanufacture_share.tolist() == [0.07, 0.15]
    assert network.sites.names[1] == "007"
    assert (network.settings.gap, network.settings.planning.discount_pct) == (0.01, 8.5)


def test_dates_and_merged_cells(book, load):
    sheet = book["Demand"]
    for row in range(2, 8):
        sheet.cell(row, 3, datetime(2027, int(sheet.cell(row, 3).value), 1))
    sheet.merge_cells("A2:A4")
    sheet.merge_cells("B5:B7")
    assert network_of(load(book)).demand.tolist() == DEMAND


@pytest.mark.parametrize(
    ("cell", "why"),
    [("#REF!", '"#REF!" is a spreadsheet'), ("#N/A", '"#N/A" is a spreadsheet'), ("=1+1", "the formula has no saved"),
     (True, '"TRUE" is not a number'), (datetime(2027, 5, 1), "is a date")],
)  # fmt: skip
def test_a_cell_without_a_number_is_not_taken_for_a_blank(book, load, cell, why):
    book["Sites"]["F4"] = cell
    with pytest.raises(InputError, match=f"book.xlsx sheet Sites row 4, capacity: .*{why}"):
        load(book)


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!"])
def test_the_errors_of_newer_spreadsheets_are_named_by_their_cell(book, load, error):
    book["Sites"]["F4"] = "#REF!"
    with pytest.raises(InputError, match=f'Sites row 4, capacity: "{error}" is a spreadsheet'):
        load(book, lambda xml: xml.replace(b"#REF!", error.encode()))


def test_a_formula_gives_its_saved_result(book, load):
    book["Sites"]["F4"] = "=1+1"
    case = load(book, lambda xml: re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>2</v>", xml))
    assert network_of(case).sites.capacity[2, 0] == 2


def test_a_wrong_setting_has_its_row(book, load):
    book["Settings"].append(["solver.gapp", 0.1])
    with pytest.raises(InputError, match='sheet Settings row 3, solver.gapp: no setting "gapp". Did you mean "gap"'):
        load(book)


def test_a_stray_cell_far_out_is_refused(book, load):
    book["Lanes"]["XFD100000"] = 1
    with pytest.raises(InputError, match="sheet Lanes: the table is too large"):
        load(book)


def test_the_unpacked_size_is_limited(book, load, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        load(book)


def test_damaged_workbooks(book, load, tmp_path):
    with pytest.raises(InputError, match="cannot be read as an .xlsx"):
        load(book, lambda xml: xml[: len(xml) // 2] + b"<<")
    (tmp_path / "book.xlsx").write_bytes((tmp_path / "book.xlsx").read_bytes()[:2000])
    with pytest.raises(InputError, match="cannot be read as an .xlsx"):
        load_case(tmp_path / "book.xlsx")


@pytest.mark.parametrize("suffix", ["xls", "xlsb", "ods"])
def test_other_formats_show_the_same_as_xlsx(files, suffix, tmp_path):
    """The samples hold the tiny case, with cells in percent and 000 format, merged cells, and hidden parts."""
    path = Path(__file__).parent / "workbooks" / f"tiny.{suffix}"
    products = "product,value,shortage_cost,scrap_pct\nPump,200,900,7\nValve,50,300,15\n"
    case = load_case(path)
    assert fingerprint(case) == fingerprint(files.case("start_date: 2027-01-01", products=products))
    for said in "Demand row 6: hidden", "Sites column E: hidden", "Last year: ignored, as it is hidden":
        assert said in "\n".join(case.notices)
    assert read_grid(path).source.endswith("Settings")
    scratch = read_grid(path, "scratch")
    assert (scratch.cells.tolist(), list(scratch.rows), list(scratch.columns)) == ([["share", "#DIV/0!"]], [3], [1, 2])
    (cut := tmp_path / path.name).write_bytes(path.read_bytes()[:1500])
    with pytest.raises(InputError, match=f"cannot be read as an .{suffix} workbook"):
        load_case(cut)


def test_text_that_is_exported_as_xls(files):
    exported = {"demand.xls": TINY["demand"].replace(",", "\t").encode("utf-16")}
    assert fingerprint(files.case(demand=None, **exported)) == fingerprint(files.case())


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_never_read(book, load, state):
    book.copy_worksheet(book["Demand"]).title = "Demand (new)"
    book["Demand"].sheet_state = state
    with pytest.raises(InputError) as refusal:
        load(book)
    (problem,) = refusal.value.problems
    assert "sheet Demand: the sheet is hidden" in problem and '"Demand (new)"' in problem


def test_hidden_rows_count_with_a_warning(book, load):
    for row in (3, 5, 40):
        book["Demand"].row_dimensions[row].hidden = True
    case = load(book)
    assert case.tables["demand"].quantity.sum() == 1548.5
    (warning,) = case.notices
    assert "sheet Demand row 3, 5: hidden or filtered" in warning and not isinstance(warning, Note)


def with_formulas(path, *results):
    """As a program writes them, which asks the spreadsheet to calculate on opening."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["product", "production_cost"])
        for row, (product, result) in enumerate(zip(["Pump", "Valve"], results, strict=True), start=1):
            sheet.write(row, 0, product)
            sheet.write_formula(row, 1, "=3*4", None, result)
    return path.parent


def test_a_formula_that_was_never_calculated_is_not_zero(files):
    path = files.write(operations=None) / "operations.xlsx"
    with pytest.raises(InputError, match="row 2, production_cost: the formula has no saved result"):
        load_case(with_formulas(path, 0, 0))
    assert "cell B3: the formula's saved result" in load_case(with_formulas(path, 12, 0)).notices[0]
    assert load_case(with_formulas(path, 12, 12)).notices == ()


def test_escaped_characters_come_back(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as book:
        book.add_worksheet().write_row(0, 0, texts := ["two\rlines", "_x0041_"])
    assert read_grid(path).cells.tolist() == [texts]


def test_a_table_that_goes_on_in_another_sheet_is_a_warning(book, files):
    for name in set(book.sheetnames) - {"Demand"}:
        del book[name]
    book["Demand"].title = "North"
    book.copy_worksheet(book["North"]).title = "South"
    book.save((folder := files.write(demand=None)) / "demand.xlsx")
    (warning,) = load_case(folder).notices
    assert "without the sheets South" in warning and not isinstance(warning, Note)


@pytest.mark.parametrize("cell", ["F900000", "XFD400"])
def test_a_stray_cell_is_named_before_the_sheet_is_read(cell, tmp_path):
    book = xlsxwriter.Workbook(tmp_path / "far.xlsx")
    sheet = book.add_worksheet("demand")
    sheet.write_row(0, 0, ["market", "quantity"])
    sheet.write(cell, 1)
    book.close()
    with pytest.raises(InputError, match=f"sheet demand: .*a stray cell, .*{cell}"):
        load_case(tmp_path / "far.xlsx")
