"""When there is not enough for all: who is served, what is flown in, and how the results tell it."""

import pytest

from tests.twin.cases import STEADY, case_of, daily, hit, line, lived, totals, web

IMPATIENT = {"execution": {"patience_days": 0}}
TWO = [{"product": "Gold", "shortage_cost": 900}, {"product": "Tin", "shortage_cost": 40}]


def lost_by_product(results):
    return results["breakdown"].query("by == 'product'").set_index("name")["lost_units"].to_dict()


@pytest.mark.parametrize("policy", ["static", "reroute"])
@pytest.mark.parametrize("lead", [0, 6])
@pytest.mark.parametrize("site", ["P", "W"])
def test_what_is_dearest_to_lose_is_served_first(policy, lead, site):
    """For 20 days a site can do 12 of 20 a day."""
    case = line(lead=lead, products=TWO, settings=IMPATIENT, disruptions=[hit("outage", site, severity_pct=40)])
    assert lost_by_product(lived(case, policy)) == pytest.approx({"Gold": 0, "Tin": 160}, abs=1e-3)


def test_capacity_goes_by_the_margin_on_an_hour():
    """Gold takes 40 hours and Tin one. Half of the 410 a day are left: 10 for Tin, and 195 for Gold."""
    hours = [{"site": "P", "product": "Gold", "capacity_use": 40}]
    rows = [hit("outage", "P", severity_pct=50)]
    case = line(products=TWO, plant={"capacity": 12300}, more_operations=hours, settings=IMPATIENT, disruptions=rows)
    assert lost_by_product(lived(case)) == pytest.approx({"Gold": 20 * (10 - 195 / 40), "Tin": 0}, abs=1e-3)


def test_stock_goes_to_the_market_that_pays_most_and_equals_are_cut_alike():
    prices = {"M": 30, "N": 90, "O": 30}
    case = line(
        markets=[{"market": name} for name in prices],
        demand=[{"market": name, "quantity": 300, "price": price} for name, price in prices.items()],
        settings=IMPATIENT,
        disruptions=[hit("outage", "P", severity_pct=40)],
    )
    results = lived(case)
    assert [daily(results, "lost", to=name).sum() for name in prices] == pytest.approx([120, 0, 120], abs=1e-3)


def with_a_part(capacity=None, **tables):
    """S sells the Chip, of which Gold takes 50 and Tin one."""
    running = {"existing": "yes", "status": "open"}
    return case_of(
        {"periods": 4, "uncertainty": STEADY, **IMPATIENT},
        products=[*TWO, {"product": "Chip"}],
        sites=[
            {"site": "S", "type": "supplier", **running},
            {"site": "P", "type": "plant", "capacity": capacity, **running},
        ],
        markets=[{"market": "M"}],
        operations=[{"site": "S", "product": "Chip", "production_cost": 0.1}]
        + [{"site": "P", "product": name, "production_cost": 10} for name in ("Gold", "Tin")],
        bom=[{"product": name, "component": "Chip", "quantity": each} for name, each in (("Gold", 50), ("Tin", 1))],
        lanes=[{"from": "S", "to": "P", "unit_cost": 0, "days": 3}, {"from": "P", "to": "M", "unit_cost": 1}],
        demand=[{"market": "M", "product": name, "quantity": 300} for name in ("Gold", "Tin")],
        **tables,
    )


def test_a_scarce_part_goes_by_the_margin_on_one_part():
    results = lived(with_a_part(disruptions=[hit("outage", "S", severity_pct=50)]))
    assert lost_by_product(results) == pytest.approx({"Gold": 20 * (10 - 245 / 50), "Tin": 0, "Chip": 0}, abs=1e-3)


def test_a_full_plant_orders_no_parts_for_what_it_cannot_make():
    results = lived(with_a_part(capacity=600, disruptions=[hit("demand_surge", "Gold", 10, 110, severity_pct=400)]))
    assert daily(results, "produced", origin="P")[20:] == pytest.approx(20)
    assert results["periods"]["stock_units"].max() < 20 * 50


def test_safety_days_hold_by_site_and_product():
    rows = [{"site": "W", "product": "Gold", "safety_days": 6}]
    stock = lived(line(lead=4, products=TWO, more_operations=rows))["breakdown"].query("by == 'product'")
    assert stock["stock_units"].tolist() == pytest.approx([60, 0])


def test_a_small_shortage_delays_nearly_all_but_loses_few():
    """From day 30 on, 11 are ordered and 10 can be made."""
    total = totals(
        lived(line(plant={"capacity": 300}, disruptions=[hit("demand_surge", "M", 30, 90, severity_pct=10)]))
    )
    assert total.fill_rate == pytest.approx((300 + 55) / 1290)
    assert total.served_share == pytest.approx(1200 / 1290)


def by_sea_or_air(patience, air_capacity=None, **product):
    """The sea lane of 20 days is shut for 12. Air takes 2, and costs 8 more."""
    lanes = [
        {"from": "P", "to": "W", "mode": "sea", "unit_cost": 1, "days": 20},
        {"from": "P", "to": "W", "mode": "air", "unit_cost": 9, "days": 2, "capacity": air_capacity},
        {"from": "W", "to": "M", "unit_cost": 2},
    ]
    settings, shut = {"execution": {"patience_days": patience}}, hit("outage", "P > W", days=12, mode="sea")
    return line(lanes=lanes, product=product, settings=settings, disruptions=[shut])


@pytest.mark.parametrize(
    ("patience", "product", "flown", "lost"),
    [
        (0, {}, 120, 0),
        (0, {"shortage_cost": 18}, 0, 120),
        (5, {}, 70, 0),
        (30, {}, 0, 0),
        (30, {"backlog_cost": 0.1}, 0, 0),
        (30, {"backlog_cost": 10}, 120, 0),
    ],
)
def test_goods_are_flown_if_that_is_cheaper_than_the_wait_or_the_loss(patience, product, flown, lost):
    total = totals(lived(by_sea_or_air(patience, **product)))
    assert (total.expedited_units, total.lost_units) == pytest.approx((flown, lost), abs=1e-3)
    assert total.expediting_cost == pytest.approx(8 * flown, abs=1e-2)


@pytest.mark.parametrize(("patience", "product"), [(0, {}), (5, {}), (30, {"backlog_cost": 10})])
def test_what_expediting_saved_is_what_it_would_have_cost_without(patience, product):
    flown, grounded = (totals(lived(by_sea_or_air(patience, room, **product))) for room in (None, 0))
    assert flown.expediting_saved - flown.expediting_cost == pytest.approx(
        grounded.total_cost - flown.total_cost, rel=1e-3
    )


def test_a_narrow_air_lane_is_used_early_enough():
    assert totals(lived(by_sea_or_air(0, air_capacity=150))).lost_units == pytest.approx(0, abs=1e-3)


def test_a_failure_names_the_capacity_through_which_it_cost_sales_elsewhere():
    """P2 takes over P's Gold, and so has no room for its own Tin."""
    made = [("P", "Gold", 10), ("P2", "Gold", 15), ("P2", "Tin", 10)]
    case = line(
        products=TWO,
        more_sites=[
            {"site": "P2", "type": "plant", "country": "A", "existing": "yes", "status": "open", "capacity": 450}
        ],
        operations=[dict(zip(("site", "product", "production_cost"), row, strict=True)) for row in made]
        + [{"site": "P", "product": "Tin", "capacity": 0}],
        markets=[{"market": "M"}, {"market": "N"}],
        demand=[
            {"market": "M", "product": "Gold", "quantity": 300},
            {"market": "N", "product": "Tin", "quantity": 300},
        ],
        settings=IMPATIENT,
        disruptions=[hit("outage", "P", name="Fire")],
    )
    for policy in ("static", "reroute"):
        (row,) = lived(case, policy)["knock_on"].iloc[:, 3:].to_numpy().tolist()
        assert row == ["Fire", "P", "N", "Tin", "P2", "capacity", "Gold", pytest.approx(100, abs=1e-3)]


def test_a_failure_names_the_stock_that_it_drew_on():
    lanes = [("P", "W1", 1, 10), ("P", "W2", 1, 10), ("W1", "M1", 2, 0), ("W2", "M2", 2, 0), ("W2", "M1", 5, 0)]
    dearer = {"table": "demand", "column": "price", "where": {"market": "M1"}, "set": 30}  # or M2 would come first
    results = lived(web(lanes, IMPATIENT, disruptions=[hit("outage", "W1")]).with_changes(dearer))
    row = results["knock_on"].squeeze()
    assert (row["failed"], row["market"], row["through"], row["shared"]) == ("W1", "M2", "W2", "stock")
    assert row["lost_units"] == pytest.approx(daily(results, "lost", to="M2").sum()) and row["lost_units"] > 0


def test_a_failures_own_markets_are_no_knock_on():
    assert lived(line(settings=IMPATIENT, disruptions=[hit("outage", "P")]))["knock_on"].empty
