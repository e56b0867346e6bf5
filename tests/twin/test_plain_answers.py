"""A plan's answer hides neither a rounding nor a column that it did not use."""

import pandas as pd
import pytest

import twin
from reports.findings import answer


def bakery(**tables):
    given = {
        "products": {"product": ["Loaf", "Flour"]},
        "sites": {"site": ["Oven", "Mill"], "type": ["plant", "supplier"], "existing": "yes"},
        "markets": {"market": ["Town"]},
        "operations": {"site": ["Oven", "Mill"], "product": ["Loaf", "Flour"], "production_cost": [3, 7]},
        "lanes": {"from": ["Mill", "Oven"], "to": ["Oven", "Town"], "unit_cost": [0, 0.5]},
        "demand": {"market": ["Town"], "product": "Loaf", "quantity": 12_345},
        "bom": {"product": ["Loaf"], "component": "Flour", "quantity": 0.5},
    }
    frames = {name: pd.DataFrame(columns | tables.get(name, {})) for name, columns in given.items()}
    return twin.Case.from_frames({"periods": 1}, **frames)


@pytest.mark.parametrize("headings", [("base_quantity", "scrap_pct"), ("Base Qty", "Component scrap (%)")])
def test_a_bill_with_a_base_quantity_and_scrap(headings, tmp_path):
    case = bakery(bom={"quantity": 120, headings[0]: 200, headings[1]: 10})
    results = twin.plan(twin.load_case(case.save(tmp_path / "case")))
    assert results.summary["total_cost"] == pytest.approx(12_345 * (3.5 + 7 * 0.6 * 1.1))
    assert results.summary["format"] == 3


def test_a_plans_cost_is_said_in_full():
    assert answer(twin.plan(bakery()))[0].startswith("The plan costs 86,415 ")


def test_an_ignored_figure_is_named_in_the_answer(tmp_path):
    results = twin.plan(bakery(lanes={"Fuel surcharge": [1, 2], "Carrier rating": [4, 5]}))
    said = answer(twin.load_results(results.save(tmp_path, report=False)))[1]
    assert 'leaves out "Fuel surcharge" in lanes frame' in said and "rating" not in said
