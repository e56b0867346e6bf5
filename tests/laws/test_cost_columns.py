"""Law 7: every cost column of the schema moves the plan and the calm twin by the same amount."""

from functools import cache

import pytest

from scenarios.schema import SCHEMAS
from tests.twin.cases import STEADY, case_of, lived, totals

COLUMNS = [
    (table, name)
    for table, schema in SCHEMAS.items()
    for name, column in schema.columns.items()
    if column.is_money or "duty" in name
]
NOT_IN_THE_PLAN = {
    ("products", "late_claim_cost"): "the plan knows no queue at a bench, and so no claim's turnaround",
    ("shipments", "freight_cost"): "it is history, which only `twin baseline` reads",
    ("actual_costs", "amount"): "it is history, which only `twin baseline` reads",
}


@cache
def everything():
    """A case in which each cost is paid. Y cannot be made in period 1, and waits; Z is too dear, and is lost."""
    running = {"existing": "yes", "status": "open"}
    return case_of(
        {"periods": 4, "uncertainty": STEADY, "execution": {"patience_days": 60}, "planning": {"carrying_pct": 10}},
        products=[
            {"product": "X", "value": 20, "price": 90, "late_delivery_cost": 0.5, "backlog_cost": 50}
            | {"remanufacture_pct": 30, "scrap_pct": 20, "scrap_cost": 2, "shortage_cost": 200},
            {"product": "Y", "price": 90, "shortage_cost": 200, "backlog_cost": 0.1},
            {"product": "Z", "price": 1, "shortage_cost": 2},
            {"weight_kg": 2, "units_per_pallet": 40},
        ],
        sites=[
            {"site": "P", "type": "plant", "country": "A", **running, "fixed_cost": 100},
            {"site": "P", "period": 2, "expansion_minimum": 9, "expansion_fixed_cost": 70, "expansion_unit_cost": 3},
            {"site": "W", "type": "warehouse", "country": "B", **running},
            {"site": "Old", "type": "warehouse", "existing": "yes", "status": "closed", "closing_cost": 40},
            {"site": "New", "type": "warehouse", "existing": "no", "status": "open", "opening_cost": 60},
        ],
        markets=[{"market": "M", "country": "B"}, {"market": "N", "country": "A"}],
        operations=[
            {"site": "P", "production_cost": 10, "production_depreciation": 1, "handling_cost": 0.5}
            | {"remanufacture_cost": 4, "remanufacture_depreciation": 0.5},
            {"site": "W", "repair_cost": 5, "holding_cost": 0.3},
            {"site": "P", "product": "X", "period": 3, "capacity": 200},
            {"site": "P", "product": "Y", "period": 1, "capacity": 0},
        ],
        lanes=[
            {"from": "P", "to": "W", "product": "X", "days": 12, "km": 100, "shipment_units": 200}
            | {"unit_cost": 1, "cost_per_km": 0.01, "cost_per_kg": 0.1, "cost_per_kg_km": 0.001}
            | {"cost_per_pallet": 8, "cost_per_shipment": 50},
            {"from": "W", "to": "M", "unit_cost": 2, "days": 9},
            {"from": "P", "to": "N", "unit_cost": 2},
            {"from": "M", "to": "W", "unit_cost": 3},
            {"from": "W", "to": "P", "unit_cost": 4},
        ],
        tariffs=[{"from_country": "A", "to_country": "B", "unit_duty": 1, "duty_pct": 5}],
        demand=[
            {"market": "M", "product": "X", "quantity": 300, "price": 95},
            {"market": "N", "product": "Y", "quantity": 60},
            {"market": "N", "product": "Z", "quantity": 30},
        ],
        returns=[{"market": "M", "product": "X", "quantity": 30}],
    )


@cache
def profits(table=None, column=None):
    """Of the plan and of the twin, with a column 20% higher."""
    case = everything()
    results = lived(case.with_changes({"table": table, "column": column, "scale": 1.2}) if table else case)
    return results.summary["plan"]["profit"], totals(results)["profit"]


@pytest.mark.parametrize(("table", "column"), [each for each in COLUMNS if each not in NOT_IN_THE_PLAN])
def test_a_cost_column_moves_plan_and_twin_alike(table, column):
    planned, realized = (changed - usual for changed, usual in zip(profits(table, column), profits(), strict=True))
    assert abs(planned) > 0.01, "Give the column a value in `everything`, or list it with the reason why not."
    assert realized == pytest.approx(planned, rel=2e-3, abs=0.01)


def test_only_columns_of_the_schema_are_excused():
    assert set(NOT_IN_THE_PLAN) <= set(COLUMNS)
