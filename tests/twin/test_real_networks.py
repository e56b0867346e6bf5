"""Prices, parts, modes, duty by origin and CO2, on networks solved on paper: in the plan, and lived through.

Each market orders 10 units a day of each product, for 120 days.
"""

import itertools

import numpy as np
import pytest

import twin
from reports.findings import answer
from reports.pages import compose
from tests.twin.cases import STEADY, case_of, hit, lived, totals

UNITS = 1200
TYPES = {"S": "supplier", "P": "plant", "W": "warehouse"}


def lane(ends, cost=0, **more):
    return dict(zip(("from", "to"), ends.split(">"), strict=True)) | {"unit_cost": cost} | more


def makes(site, product, cost, **more):
    return {"site": site, "product": product, "production_cost": cost} | more


def network(lanes, operations, products=None, *, sites=None, countries=None, sold="X", settings=None, **tables):
    """A place's first letter gives its type. Every site runs, unless `sites` says otherwise."""
    places = dict.fromkeys(row[end] for row in lanes for end in ("from", "to"))
    rows = {
        place: {"country": (countries or {}).get(place), **(sites or {}).get(place, {})} for place in sorted(places)
    }
    given = {
        "products": [{"product": name, **values} for name, values in (products or {"X": {}}).items()],
        "sites": [
            {"site": place, "type": TYPES[place[0]], "existing": "yes", "status": "open", **row}
            for place, row in rows.items()
            if place[0] != "M"
        ],
        "markets": [{"market": place, **row} for place, row in rows.items() if place[0] == "M"],
        "demand": [{"product": name, "quantity": 300} for name in sold],
    }
    chosen = {"periods": 4, "uncertainty": STEADY, "solver": {"gap": 0}, **(settings or {})}
    return case_of(chosen, lanes=lanes, operations=operations, **given | tables)


def bom(*lines):
    return [dict(zip(("product", "component", "quantity", "use"), line, strict=False)) for line in lines]


DIRECT, AT_TEN = [lane("P>M", 2)], [makes("P", "X", 10)]
TWO_MODES = [lane("P>W", 1, mode="sea", days=20), lane("P>W", 5, mode="air", days=2), lane("W>M", 2)]
WITH_A_PART = {"X": {"shortage_cost": 100}, "C": {}}
THROUGH_CANADA = {
    "lanes": [lane("P>M", 2), lane("P>W", 2), lane("W>M", 1), lane("P2>W", 2)],
    "operations": [makes("P", "X", 10), makes("P2", "X", 20, capacity=100)],
    "products": {"X": {"value": 100}},
    "countries": {"P": "CN", "P2": "VN", "W": "CA", "M": "US"},
}
CLEAN_OR_CHEAP = {
    "lanes": [lane("P>M", 2), lane("P2>M", 2)],
    "operations": [makes("P", "X", 10, co2_kg=100), makes("P2", "X", 14, co2_kg=20)],
}
RETURNS = [{"product": "X", "quantity": 60}]

# What is planned and lived, and the figures that must come out.
ON_PAPER = {
    "a market's own price": (
        lambda: network(
            [lane("P>M", 2), lane("P>M2", 2)], AT_TEN, {"X": {"price": 30}},
            demand=[{"quantity": 300}, {"market": "M2", "price": 40}],
        ),
        {"total_cost": 24 * UNITS, "revenue": 70 * UNITS, "profit": 46 * UNITS},
    ),
    "demand that does not pay is dropped": (
        lambda: network(
            [lane("P>M", 2), lane("P>M2", 25)], AT_TEN, {"X": {"price": 30}},
            settings={"planning": {"serve_all": False}},
        ),
        {"total_cost": 12 * UNITS, "profit": 18 * UNITS},
    ),
    "a lost sale loses its price and its shortage cost": (
        lambda: network(
            [lane("P>M", 23), lane("P>M2", 26)], AT_TEN, {"X": {"price": 30, "shortage_cost": 5}},
            settings={"execution": {"patience_days": 0}},
        ),
        {"total_cost": (33 + 5) * UNITS, "revenue": 30 * UNITS},
    ),
    "hours go to what saves most an hour": (  # 600 hours: all of Y, and 100 of X
        lambda: network(
            [lane("P>M"), lane("P2>M")],
            [makes("P", "X", 10, capacity_use=3), makes("P", "Y", 10), makes("P2", "X", 16), makes("P2", "Y", 13)],
            {"X": {}, "Y": {}}, sold="XY", sites={"P": {"capacity": 600}},
        ),
        {"total_cost": 4 * (400 * 10 + 200 * 16)},
    ),
    "handling at every site": (
        lambda: network(
            [lane("P>W", 1), lane("W>M", 2)],
            [makes("P", "X", 10, handling_cost=0.5), {"site": "W", "handling_cost": 4}],
        ),
        {"total_cost": 17.5 * UNITS},
    ),
    "parts of parts, from the cheaper supplier as far as it goes": (  # X takes 2 C and 6 D
        lambda: network(
            [lane("S>P2", 0.5), lane("S2>P2", 0.5), lane("P2>P", 1), *DIRECT],
            [*AT_TEN, makes("P2", "X", None, capacity=0), makes("P2", "C", 4)]
            + [makes("S", "D", 1, capacity=1000), makes("S2", "D", 2)],
            {"X": {}, "C": {}, "D": {}}, bom=bom(("X", "C", 2), ("C", "D", 3)),
        ),
        {"total_cost": (12 + 2 * 5 + 6 * 0.5) * UNITS + 4 * (1000 * 1 + 800 * 2)},
    ),
    "a candidate supplier that pays its upkeep": (
        lambda: network(
            [lane("S>P"), lane("S2>P"), lane("S3>P"), *DIRECT],
            [*AT_TEN, makes("S", "C", 9), makes("S2", "C", 5), makes("S3", "C", 4), {"site": "P", "holding_cost": 9}],
            WITH_A_PART,
            sites={name: {"existing": "no", "status": None, "fixed_cost": upkeep} for name, upkeep in
                   (("S2", 600), ("S3", 1000))},
            bom=bom(("X", "C", 1)),
        ),
        {"total_cost": 17 * UNITS + 4 * 600},
    ),
    "opening stock of a part is used first": (
        lambda: network(
            [lane("S>P"), *DIRECT],
            [*AT_TEN, makes("S", "C", 5), {"site": "P", "product": "C", "opening_stock": 400, "holding_cost": 1}],
            WITH_A_PART, bom=bom(("X", "C", 1)),
        ),
        {"total_cost": 12 * UNITS + 5 * 800 + 100},
    ),
    "spare parts for repair and remanufacturing": (  # of 240 returns, 180 are repaired
        lambda: network(
            [lane("S>P"), lane("S>W", 1), lane("M>W"), lane("W>P"), *DIRECT], [*AT_TEN, makes("S", "C", 5)],
            {"X": {"remanufacture_pct": 25}, "C": {}}, returns=RETURNS,
            bom=bom(("X", "C", 0.5, "repair"), ("X", "C", 2, "remanufacture")),
        ),
        {"total_cost": 12 * UNITS + 90 * 6 + 120 * 5},
    ),
    "air takes what the ship cannot": (
        lambda: network([lane("P>W", 1, mode="sea", capacity=200), lane("P>W", 5, mode="air"), lane("W>M", 2)], AT_TEN),
        {"total_cost": 12 * UNITS + 4 * (200 * 1 + 100 * 5)},
    ),
    "air is cheaper than being late": (
        lambda: network(
            [lane("P>M", 1, mode="sea", days=12), lane("P>M", 5, mode="air", days=2)], AT_TEN,
            {"X": {"late_delivery_cost": 1}},
        ),
        {"total_cost": 15 * UNITS},
    ),
    "a lane's capacity is shared, and a product's is its own": (  # 400 on the cheap lane: 250 of Y, and 150 of X
        lambda: network(
            [lane("P>M", 1, mode="rail", capacity=400), lane("P>M", None, mode="rail", product="Y", capacity=250)]
            + [lane("P>M", 3, mode="road", product="X"), lane("P>M", 6, mode="road", product="Y")],
            [makes("P", None, 10)], {"X": {}, "Y": {}}, sold="XY",
        ),
        {"total_cost": 20 * UNITS + 4 * (400 + 150 * 3 + 50 * 6)},
    ),
    "pallets, and loads that are full by weight or by count": (
        lambda: network(
            [lane("P>W", None, cost_per_pallet=80), lane("W>W2", None, cost_per_shipment=900, shipment_kg=600)]
            + [lane("W2>M", None, cost_per_shipment=50, shipment_kg=600, shipment_units=100)],
            AT_TEN, {"X": {"units_per_pallet": 40, "weight_kg": 2}},
        ),
        {"total_cost": (10 + 2 + 3 + 0.5) * UNITS},
    ),
    "duty by origin is not escaped": (
        lambda: network(**THROUGH_CANADA, tariffs=[{"origin_country": "CN", "to_country": "US", "duty_pct": 25}]),
        {"total_cost": 4 * (100 * 23 + 200 * 37)},
    ),
    "a part's origin is not its product's": (
        lambda: network(
            [lane("S>P"), *DIRECT], [*AT_TEN, makes("S", "C", 5)], {"X": {"value": 100}, "C": {"value": 10}},
            countries={"S": "CN", "P": "MX", "M": "US"}, bom=bom(("X", "C", 1)),
            tariffs=[{"origin_country": "CN", "duty_pct": 20}],
        ),
        {"total_cost": (17 + 2) * UNITS},
    ),
    "CO2 of making, moving and mending": (
        lambda: network(
            [lane("P>M", 2, km=500, co2_kg_per_tonne_km=0.1), lane("M>W"), lane("W>P")],
            [makes("P", "X", 10, co2_kg=30, remanufacture_co2_kg=8), {"site": "W", "repair_co2_kg": 2}],
            {"X": {"weight_kg": 20, "remanufacture_pct": 25}}, returns=RETURNS,
        ),
        {"total_cost": 12 * UNITS, "co2_t": (31 * UNITS + 60 * 8 + 180 * 2) / 1000},
    ),
    "a CO2 price above the cost of avoiding a tonne": (  # that is 4 / 0.08 = 50
        lambda: network(**CLEAN_OR_CHEAP, settings={"planning": {"co2_price": 60}}),
        {"total_cost": (16 + 1.2) * UNITS, "co2_t": 24},
    ),
    "a CO2 limit": (
        lambda: network(**CLEAN_OR_CHEAP, settings={"planning": {"max_co2_t": 72}}),
        {"total_cost": 14 * UNITS, "co2_t": 72},
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", ON_PAPER)
def test_plan_and_twin_give_what_was_worked_out_on_paper(name):
    build, figures = ON_PAPER[name]
    results = lived(build(), "periodic")
    assert {figure: results.summary["plan"][figure] for figure in figures} == pytest.approx(figures, rel=1e-6)
    assert totals(results)[list(figures)].to_dict() == pytest.approx(figures, rel=5e-3)


def extra(case, *rows, policy="static"):
    """What these disruptions add to each total."""
    before, after = (totals(lived(each, policy)) for each in (case, case.with_disruptions(*rows)))
    return (after.drop(["scenario", "policy"]) - before.drop(["scenario", "policy"])).astype(float)


IMPATIENT = {"execution": {"patience_days": 0}}


def supplied(**options):
    lanes, operations = [lane("S>P"), *DIRECT], [*AT_TEN, makes("S", "C", 5, capacity=300)]
    return network(lanes, operations, {"X": {"price": 40}, "C": {}}, bom=bom(("X", "C", 1)), **options)


def test_a_plant_without_its_part_stops():
    more = extra(supplied(settings=IMPATIENT), hit("outage", "S", 30, 20))
    assert more["lost_units"] == pytest.approx(200) and more["revenue"] == pytest.approx(-200 * 40)


def test_a_dearer_part_and_a_slump_both_lower_the_profit():
    assert extra(supplied(), hit("production_cost", "S", 30, 20, severity_pct=40))["profit"] == pytest.approx(-200 * 2)
    slump = extra(supplied(), hit("demand_slump", "M", 30, 20, severity_pct=50))
    assert slump["total_cost"] < 0 and slump["profit"] == pytest.approx(-100 * (40 - 17), rel=0.01)


def test_a_suppliers_fire_breaks_the_warranty_promise():
    """Two claims a day find no spare for 40 days. Those of the first 30 wait longer than the promised 10."""
    case = network(
        [lane("S>W"), lane("M>W"), *DIRECT], [*AT_TEN, makes("S", "C", 5)], WITH_A_PART,
        returns=RETURNS, bom=bom(("X", "C", 1, "repair")), settings={"execution": {"turnaround_promise_days": 10}},
    )  # fmt: skip
    more = extra(case, hit("outage", "S", 30, 40))
    assert more["lost_units"] == 0 and more["within_promise_share"] == pytest.approx(-60 / 240, abs=0.01)


def test_a_tariff_by_origin_is_paid_whichever_way_the_goods_come():
    case = network(**THROUGH_CANADA | {"operations": [makes("P", "X", 10), makes("P2", "X", 90)]})
    case = case.with_settings(execution={"patience_days": 0})  # or the last orders would wait for the duty to end
    assert extra(case, hit("tariff", "origin:CN > US", severity_pct=25), policy="triggered")[
        "total_cost"
    ] == pytest.approx(200 * 25)
    by_lane = extra(case, hit("tariff", "CN > US", severity_pct=25), policy="triggered")
    assert by_lane["total_cost"] == pytest.approx(200 * 1, rel=0.2)


@pytest.mark.parametrize(("shortage_cost", "lost"), [(100, 0), (15, 200)])
def test_air_rescues_a_sea_lane_if_that_is_cheaper_than_the_loss(shortage_cost, lost):
    """A unit costs 13 by sea and 17 by air."""
    case = network(TWO_MODES, AT_TEN, {"X": {"shortage_cost": shortage_cost}}, settings=IMPATIENT)
    more = extra(case, hit("outage", "P > W", 30, 20, mode="sea"))
    assert more["lost_units"] == pytest.approx(lost, abs=1)
    assert more["total_cost"] == pytest.approx(200 * (min(shortage_cost, 17) - 13), rel=0.1)


def test_suppliers_are_ranked_with_the_days_that_their_parts_last():
    case = network(
        [lane("S>P", days=10), lane("S2>P", days=25), *DIRECT],
        [*AT_TEN, makes("S", "C", 5, capacity=300), makes("S2", "D", 1)],
        WITH_A_PART | {"D": {}}, bom=bom(("X", "C", 1), ("X", "D", 1)), settings=IMPATIENT,
    )  # fmt: skip
    results = twin.stress(case, "static", start_day=30, days=20, replications=1, report=False, workers=1)
    table = results["exposure"].set_index("site")
    assert table.loc[["S", "S2"], "type"].tolist() == ["supplier"] * 2
    assert table.loc["S", "lost_units"] == pytest.approx(200)


def test_a_duty_that_is_escaped_is_named():
    case = network(**THROUGH_CANADA, tariffs=[{"from_country": "CN", "to_country": "US", "duty_pct": 25}])
    summary = twin.plan(case).summary
    assert summary["total_cost"] == pytest.approx(13 * UNITS)
    assert any("CN > CA > US" in warning and "origin_country" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("seed", range(4))
def test_the_choice_of_suppliers_and_plants_agrees_with_brute_force(seed):
    """Nothing has a limit, so each market takes its best chain among the open sites, or is dropped."""
    random, suppliers, plants, markets = np.random.default_rng(seed), ["S", "S2", "S3"], ["P", "P2"], ["M", "M2", "M3"]
    country = {place: str(random.choice(["A", "B"])) for place in suppliers + plants + markets}
    cost, kg, upkeep = ({site: random.uniform(1, most) for site in suppliers + plants} for most in (9, 90, 900))
    ends = [*itertools.product(suppliers, plants), *itertools.product(plants, markets)]
    freight = {(*pair, mode): random.uniform(0, 6) for pair in ends for mode in ("road", "rail")}
    price = {market: random.uniform(25, 50) for market in markets}

    def moved(start, end, value):
        duty = 0.2 * value * (country[start] + country[end] == "AB")
        return cost[start] + 0.03 * kg[start] + min(freight[start, end, mode] for mode in ("road", "rail")) + duty

    def profit(running):
        chains = [(a, b) for a in suppliers for b in plants if {a, b} <= set(running)]
        margins = [max([0, *(price[m] - 2 * moved(a, b, 5) - moved(b, m, 20) for a, b in chains)]) for m in markets]
        return 300 * sum(margins) - sum(upkeep[site] for site in running)

    case = network(
        [lane(f"{start}>{end}", rate, mode=mode) for (start, end, mode), rate in freight.items()],
        [makes(site, "X" if site in plants else "C", cost[site], co2_kg=kg[site]) for site in cost],
        {"X": {"value": 20}, "C": {"value": 5}},
        sites={site: {"existing": "no", "status": None, "fixed_cost": upkeep[site]} for site in cost},
        countries=country,
        settings={"periods": 1, "planning": {"serve_all": False, "co2_price": 30}},
        bom=bom(("X", "C", 2)),
        tariffs=[{"origin_country": "A", "to_country": "B", "duty_pct": 20}],
        demand=[{"market": market, "product": "X", "quantity": 300, "price": price[market]} for market in markets],
    )
    best = max(profit(running) for size in range(6) for running in itertools.combinations(cost, size))
    results = lived(case)
    assert best > 0 and results.summary["plan"]["profit"] == pytest.approx(best)
    assert totals(results)["profit"] == pytest.approx(best, rel=5e-3)


def test_the_plans_report_accounts_for_purchases_margins_and_co2():
    """Parts reach the plant through a warehouse, on the lane that returns would take."""
    operations = [*AT_TEN, makes("S", "C", 5, capacity=200, co2_kg=10), makes("S2", "C", 8), makes("S2", "D", 1)]
    case = network(
        [lane("S>W"), lane("S2>W"), lane("W>P"), lane("P>M", 2, mode="road", km=500, co2_kg_per_tonne_km=0.1)],
        operations,
        {"X": {"price": 40, "weight_kg": 20}, "C": {}, "D": {}},
        bom=bom(("X", "C", 1), ("X", "D", 2)),
    )
    results = twin.plan(case)
    sums = results["plan_operations"][["purchase_cost", "used_as_parts", "co2_t"]].sum().tolist()
    assert sums == pytest.approx([8 * UNITS, 3 * UNITS, 8]) and set(results["plan_flows"]["direction"]) == {"forward"}
    assert "purchasing (40%)" in " ".join(answer(results))
    titles = {block.title for part in compose(results).sections for block in part.blocks}
    assert titles >= {
        "Purchases come to 9.6k, 58.3% from S2",
        "D has a single source",
        "M earns the most, 24k before fixed cost",
        "Making goods causes 87% of the CO2, and freight 13%",
    }
