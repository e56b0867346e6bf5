import re
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pydantic import BaseModel

from scenarios import limits
from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.loading import fingerprint, load_case
from scenarios.resolve import network_of
from scenarios.schema import SCHEMAS
from scenarios.settings import Settings
from tests.scenarios.cases import assert_same, lane

SAMPLES = Path(__file__).parent / "format_1"
MANUAL = Path(__file__).parents[2] / "docs" / "case-format.md"
NAMES = st.sampled_from(
    ["=1+1", "+A", "-B", "@C", "'=D", "# 1", "007", "1e5", "NA", "TRUE", 'a,"b";c', "Łódź", "Total"]
)


def with_markets(names, quantity=1.0):
    return Case.from_frames(
        {"name": names[0], "scenarios": {"x1.5": {"changes": [
            {"table": "demand", "column": "quantity", "where": {"market": names}, "scale": 1.5}]}}},
        products=pd.DataFrame({"product": ["p"]}),
        sites=pd.DataFrame({"site": ["works"], "type": ["plant"], "capacity": [float("inf")]}),
        markets=pd.DataFrame({"market": names}),
        lanes=pd.DataFrame({"from": "works", "to": names}),
        demand=pd.DataFrame({"market": names, "quantity": quantity}),
    )  # fmt: skip


@pytest.mark.parametrize("name", ["demo", "starter"])
def test_folder_to_workbook_and_back(tmp_path, name):
    case = load_case(name)
    book = load_case(case.save(tmp_path / "case.xlsx"))
    folder = load_case(book.save(tmp_path / "folder"))
    assert fingerprint(case) == fingerprint(book) == fingerprint(folder)
    assert (book.settings, book.notices) == (case.settings, ())
    for scenario in case.settings.scenarios:
        assert_same(network_of(folder.with_scenario(scenario)), network_of(case.with_scenario(scenario)))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(NAMES, min_size=1, unique=True), st.floats(0, 1e11), st.sampled_from(["folder", "book.xlsx"]))
def test_any_name_and_number_comes_back_exactly(tmp_path_factory, names, quantity, form):
    case = with_markets(names, quantity).with_scenario("x1.5")
    again = load_case(case.save(tmp_path_factory.mktemp("saved") / form))
    assert_same(network_of(again), network_of(case))
    assert (again.settings.name, again.scenario, fingerprint(again)) == (names[0], "x1.5", fingerprint(case))


def test_a_case_read_with_decimal_commas_is_saved_without_the_hint(files, tmp_path):
    case = files.case("reading: {decimal: comma}", demand="market;quantity\nMalmö;1,234\n")
    assert network_of(load_case(case.save(tmp_path / "saved"))).demand.max() == 1.234


def test_names_are_not_formulas_and_columns_have_notes(tmp_path):
    case = with_markets(["=1+1"])
    book = openpyxl.load_workbook(case.save(tmp_path / "case.xlsx"))
    assert (book["markets"]["A2"].value, book["markets"]["A2"].data_type) == ("=1+1", "s")
    assert {cell.value: cell.comment.text for cell in book["sites"][1]} == {
        name: column.note for name, column in SCHEMAS["sites"].columns.items()
    }
    assert (case.save(tmp_path / "folder") / "markets.csv").read_text() == "market\n'=1+1\n"


@pytest.mark.parametrize("form", ["folder", "book.xlsx"])
def test_nothing_is_overwritten(tmp_path, form):
    with_markets(["first"]).save(tmp_path / form)
    with pytest.raises(InputError, match="exists already"):
        with_markets(["second"]).save(tmp_path / form)
    assert network_of(load_case(tmp_path / form)).markets == ("first",)
    assert [file.name for file in tmp_path.iterdir()] == [form]


def test_the_fingerprint_is_the_same_in_another_process():
    code = "from scenarios.loading import *; print(fingerprint(load_case('starter')))"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == fingerprint(load_case("starter"))


@pytest.mark.parametrize("sample", ["folder", "workbook.xlsx"])
def test_format_1_stays_readable(sample):
    """Never edit the samples: they stand for the cases that users have saved."""
    case = load_case(SAMPLES / sample)
    network = network_of(case.with_scenario("boom+fire"))
    assert set(case.tables) >= {"returns", "in_transit", "backlog", "open_claims", "installed_base", "projects"}
    assert network.places == ("Works", "007", "=Depot", "Malmö")
    assert network.demand.tolist() == [[20, 41], [5, 5]]
    assert network.sites.capacity[:, 0].tolist() == [400, float("inf"), 300]
    assert network.arcs.duty[network.arcs.lane == lane(network, "007", "Malmö"), 0][0] == 5
    assert network.products.laws[0].scale_days == 2000
    assert [disruption.name for disruption in network.disruptions] == ["Storm", "Fire"]
    assert (network.state.installed_base.sum(), network.settings.gap) == (100, 0.0001)


def setting_names(model, prefix=""):
    for name, field in model.model_fields.items():
        is_section = isinstance(field.default, BaseModel)
        yield from setting_names(type(field.default), f"{name}.") if is_section else [prefix + name]


def test_the_manual_names_every_column_setting_and_limit():
    text = MANUAL.read_text(encoding="utf-8")
    sections = dict(re.findall(r"^### ([^\n]+)\n(.*?)(?=^#{2,3} )", text, re.MULTILINE | re.DOTALL))
    for name, schema in SCHEMAS.items():
        (section,) = [body for title, body in sections.items() if f"`{name}`" in title]
        words = [word for column in schema.columns.values() for word in (column.name, *column.choices)]
        assert [word for word in words if f"`{word}`" not in section] == []
    assert [name for name in setting_names(Settings) if f"`{name}`" not in text] == []
    text += MANUAL.with_name("files.md").read_text(encoding="utf-8")
    assert [name for name, most in vars(limits).items() if name.isupper() and f" {most:,} " not in text] == []


def test_the_manuals_scenarios_work(tmp_path):
    folder = load_case("starter").save(tmp_path / "case")
    (example,) = re.findall(r"```yaml\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    (folder / "case.yaml").write_text(example)
    case = load_case(folder)
    assert network_of(case.with_scenario("boom")).demand.sum() > network_of(case).demand.sum()
