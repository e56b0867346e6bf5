"""Suppliers, parts, prices and the sites' own figures, and the format in which they are saved."""

from pathlib import Path

import pytest

from scenarios.loading import fingerprint, load_case, load_saved_case
from scenarios.resolve import network_of
from tests.scenarios.cases import (
    TINY,
    arc_names,
    assert_same,
    at_markets,
    at_operations,
    lane_names,
    node_names,
    on_arcs,
)

PARTS = {
    "products": "product,remanufacture_pct\nPump,50\nValve,\nMotor,\nSeal,\n",
    "sites": TINY["sites"] + "Forge,supplier,SE,yes,,\n",
    "bom": "product,component,quantity,use\nPump,Motor,1,\nMotor,Seal,2,\n"
    "Pump,Seal,0.5,repair\nPump,Motor,0.1,remanufacture\n",
    "operations": TINY["operations"] + "Works,Motor,9\nForge,Seal,1\n",
    "lanes": TINY["lanes"] + "Forge,,1\nmarket,Depot,3\nDepot,Works,4\n",
    "returns": "market,product,quantity\nMalmö,Pump,1\n",
}


def lines(network, parts):
    names = node_names(network)
    return [(names[n], names[p], q) for n, p, q in zip(parts.node, parts.part, parts.quantity.tolist(), strict=True)]


def test_parts_to_any_depth_and_for_the_benches(files):
    network = files.network(**PARTS)
    assert network.products.level.tolist() == [0, 0, 1, 2]
    assert lines(network, network.production_parts) == [
        ("Works:Pump", "Works:Motor", 1),
        ("Works:Motor", "Works:Seal", 2),
    ]
    assert lines(network, network.bench_parts) == [
        ("Works:Pump", "Works:Motor", 0.1),
        ("Depot:Pump", "Depot:Seal", 0.5),
    ]
    names, nodes = node_names(network)[: network.nodes.at_sites], network.nodes
    assert {name for name, makes in zip(names, nodes.makes, strict=True) if makes} == {
        *("Works:Pump", "Works:Valve", "Works:Motor", "Forge:Seal")
    }
    assert [name for name, holds in zip(names, nodes.holds, strict=True) if not holds] == [
        "Works:Pump",
        "Works:Valve",
        "Forge:Seal",
    ]
    assert {name for name in lane_names(network) if "Forge" in name} == {"Forge>Works", "Forge>007", "Forge>Depot"}
    assert "Depot>Works:Seal" in arc_names(network)[network.arcs.supply]


def test_a_blank_product_gives_a_part_to_every_finished_product(files):
    network = files.network(**PARTS | {"bom": "product,component,quantity\n,Seal,3\nPump,Seal,1\nPump,Motor,1\n"})
    assert [line for line in lines(network, network.production_parts) if line[1] == "Works:Seal"] == [
        ("Works:Pump", "Works:Seal", 1),
        ("Works:Valve", "Works:Seal", 3),
    ]


def test_a_plant_holds_components_on_day_0(files):
    operations = "site,product,production_cost,opening_stock\nForge,Seal,1,\nWorks,,2,\nWorks,Seal,,30\n"
    case = files.case(**PARTS | {"operations": operations}, in_transit="to,quantity\nWorks,7\n")
    network, names = network_of(case), node_names(network_of(case))
    assert network.state.stock[names.index("Works:Seal")] == network.state.stock.sum() == 30
    assert [name for name, due in zip(names, network.state.in_transit, strict=False) if due] == [
        "Works:Motor",
        "Works:Seal",
    ]
    assert 'lets the plant "Works" make, though a supplier sells it, the component "Seal"' in "".join(case.notices)


def test_a_supplier_sells_only_in_the_periods_that_have_a_price(files):
    operations = "site,product,period,production_cost\nWorks,Motor,,9\nForge,Seal,2,1\n"
    network = files.network(**PARTS | {"operations": operations})
    assert [at_operations(network, "capacity", period)["Forge:Seal"] for period in range(3)] == [0, float("inf"), 0]


def test_a_wildcard_that_lets_a_supplier_sell_finished_goods_is_pointed_out(files):
    notices = files.notices(**PARTS | {"operations": PARTS["operations"] + ",Valve,30\n"})
    assert 'row 6, production_cost: a blank key lets the supplier "Forge" sell the finished product "Valve"' in notices


def test_a_supplier_is_struck_like_a_plant_and_has_a_type_of_its_own(files):
    rows = "name,kind,target,start_day,days\nA,outage,supplier,1,1\nB,production_cost,SE,1,1\nC,outage,plant,1,1\n"
    struck = [found.sites.tolist() for found in files.network(**PARTS, disruptions=rows).disruptions]
    assert struck == [[False, False, False, True]] * 2 + [[True, False, False, False]]


def test_a_plant_may_still_be_named_supplier(files):
    edits = {name: TINY[name].replace("Works", "Supplier") for name in ("sites", "operations")}
    assert "Supplier>Malmö:Pump" in arc_names(files.network(**edits, lanes="from,to\nSupplier,market\n"))


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        ({"bom": PARTS["bom"] + "Seal,Pump,1,\n"}, "which is a circle"),
        ({"bom": PARTS["bom"] + "Seal,Seal,1,\n"}, 'row 6, component: "Seal" needs "Seal"'),
        ({"bom": PARTS["bom"] + "Pump,Sael,1,\n"}, 'no product "Sael". Did you mean "Seal"?'),
        ({"bom": PARTS["bom"] + "Valve,Seal,,\n"}, "row 6, quantity: it is blank"),
        ({"operations": TINY["operations"] + "Works,Motor,9\n"}, 'Nothing makes or sells "Seal"'),
        ({"lanes": TINY["lanes"] + "Forge,007,1\n"}, '"Motor" needs "Seal": add a lane that brings it to Works'),
        ({"lanes": "from,to\nForge,Works\nWorks,market\nmarket,Depot\nDepot,Works\n"}, "gets all its spare parts"),
        ({"lanes": PARTS["lanes"] + "Forge,Malmö,1\n"}, "A supplier sends goods to plants and warehouses"),
        ({"in_transit": "to,product,quantity\nWorks,Pump,1\n"}, "is a plant, and only warehouses hold stock"),
        ({"in_transit": "to,product,quantity\nForge,Seal,1\n"}, "is a supplier"),
    ],
)
def test_what_is_refused(files, edit, said):
    assert said in files.problems(**PARTS | edit)[0]


@pytest.mark.parametrize(
    ("site", "column", "meant"),
    [
        ("Depot", "production_cost", "handling_cost"),
        ("warehouse", "remanufacture_cost", "repair_cost"),
        ("Works", "repair_cost", "remanufacture_cost"),
    ],
)
def test_a_cost_that_cannot_apply_is_refused_but_saved_results_open(files, site, column, meant):
    (problem,) = files.problems(operations=f"site,{column}\n{site},4\n")
    assert f"row 2, {column}" in problem and f"Use {meant}" in problem
    saved = load_saved_case(files.write(operations=f"site,{column}\n{site},4\n"))
    assert f"row 2, {column}: it is ignored" in "".join(saved.with_settings(periods=2).notices)
    assert "cannot apply" not in files.notices(operations=f"site,{column}\n{site},0\n,4\n")


def test_a_table_may_give_both_kinds_of_mending_for_every_site(files):
    assert "it is ignored" in files.notices(operations="site,repair_cost,remanufacture_cost\nWorks,1,2\nDepot,1,2\n")


def test_a_price_in_demand_goes_before_that_of_the_product(files):
    demand = (
        "market,product,period,quantity,price\n,,,1,\nMalmö,Pump,,,300\nWindhoek,Pump,2,1,100\nWindhoek,Pump,2,3,200\n"
    )
    case = files.case(products="product,price\nPump,250\nValve,\n", demand=demand)
    prices = at_markets(network_of(case), network_of(case).price)
    assert (prices["Malmö:Pump"], prices["Windhoek:Pump"], prices["Malmö:Valve"]) == (
        [300] * 3,
        [250, 175, 250],
        [0] * 3,
    )
    assert "says nothing" not in "".join(case.notices)
    doubled = network_of(case.with_changes({"table": "demand", "column": "price", "scale": 2}))
    assert (doubled.price == 2 * network_of(case).price).all()


OWN = "site,handling_cost,capacity_use,safety_days,co2_kg,repair_co2_kg\nDepot,4,0.5,10,,\n,,,,500,20\n"


def test_a_sites_own_figures(files):
    network = files.network("execution: {safety_days: 3}", operations=OWN)
    fields = ("handling_cost", "capacity_use", "safety_days", "production_co2", "repair_co2")
    assert [at_operations(network, field)["Depot:Pump"] for field in fields] == [4, 0.5, 10, 0, 0.02]
    assert [at_operations(network, field)["Works:Pump"] for field in fields] == [0, 1, 3, 0.5, 0]


def test_calm_clears_safety_days_but_for_a_scenarios_own(files):
    change = "{table: operations, column: safety_days, where: {site: '007'}, set: %d}"
    case = files.case(f"changes: [{change % 5}]\nscenarios: {{safe: {{changes: [{change % 8}]}}}}", operations=OWN)
    assert not network_of(case.with_scenario("calm")).operations.safety_days.any()
    days = at_operations(network_of(case.with_scenario("safe").with_scenario("calm")), "safety_days")
    assert (days["007:Pump"], days["Depot:Pump"]) == (8, 0)


def test_an_expansion_minimum_needs_no_limit_but_must_be_within_one(files):
    sites = "site,type,period,expansion_minimum,expansion_limit\nWorks,plant,,,\nWorks,,2,50,{}\n"
    edits = {"lanes": "from,to\nplant,market\n"}
    assert files.network(sites=sites.format(""), **edits).sites.expansion_limit.tolist() == [[0, 50, 0]]
    assert "above its expansion_limit" in files.problems(sites=sites.format(10), **edits)[0]


def test_paper_rules_ignore_what_is_new_with_a_notice(files):
    edits = PARTS | {"operations": OWN, "returns": None, "products": "product,price\nPump,9\nValve,\nMotor,\nSeal,\n"}
    case = files.case("rules: paper\nplanning: {serve_all: no, co2_price: 5}", **edits)
    network = network_of(case)
    assert not (network.has_prices or network.has_co2 or network.operations.handling_cost.any())
    assert network.settings.planning.serve_all and not len(network.production_parts.node)
    assert network.sites.forced_closed[3].all()
    ignored = "".join(notice for notice in case.notices if "paper rules" in notice)
    assert all(word in ignored for word in ("bom", "supplier", "price", "capacity_use", "serve_all", "co2_kg"))


@pytest.mark.parametrize(
    ("settings", "edit", "expected"),
    [
        ("format: 2", {}, 1),
        ("format: 1", PARTS, 2),
        ("", {"operations": OWN}, 2),
        ("planning: {carrying_pct: 10}", {}, 2),
        ("scenarios: {s: {changes: [{table: products, column: opening_safety_stock, set: 9}]}}", {}, 3),
        ("scenarios: {s: {settings: {planning: {serve_all: no}}}}", {}, 2),
        ("scenarios: {s: {changes: [{table: lanes, column: capacity, set: 9}]}}", {}, 2),
        ("scenarios: {s: {disruptions: [{kind: tariff, target: 'origin:NO > SE', start_day: 1}]}}", {}, 2),
    ],
)
def test_a_case_is_saved_in_the_oldest_format_that_holds_it(files, tmp_path, settings, edit, expected):
    case = files.case(settings, **edit)
    saved = load_case(case.save(tmp_path / "saved"))
    assert (saved.settings.format, fingerprint(saved)) == (expected, fingerprint(case))
    assert_same(network_of(saved), network_of(case))


@pytest.mark.parametrize("sample", ["folder", "workbook.xlsx"])
def test_format_2_stays_readable(sample):
    """Never edit the samples: they stand for the cases that users have saved."""
    network = network_of(load_case(Path(__file__).parent / "format_2" / sample).with_scenario("storm"))
    freight, duty = on_arcs(network, "freight"), on_arcs(network, "duty")
    assert (freight["Works>Depot:Pump/NO sea"], freight["Works>Depot:Pump/NO air"]) == (40 / 8, 900 * 20 / 1000)
    assert duty["Depot>Malmö:Pump/NO"] == 20
    assert lines(network, network.bench_parts) == [("Depot:Pump/NO", "Depot:Seal", 0.5)]
    assert (network.price.tolist(), network.arcs.lane_capacity.tolist()) == ([[300, 320]], [[50, 50]])
    assert (network.settings.planning.serve_all, network.sites.types[0]) == (False, "supplier")
    assert network.disruptions[0].lanes.sum() == 1


def test_only_demand_with_a_price_may_be_dropped(files):
    products = "product,price\nPump,300\nValve,\n"
    assert files.network("planning: {serve_all: no}", products=products).is_optional.tolist() == [True, False]
    assert 'demand for "Valve" has no price' in files.notices("planning: {serve_all: no}", products=products)
    assert "no revenue" in files.notices(products=products) and not files.network(products=products).is_optional.any()


def test_a_co2_setting_without_emissions_is_noticed(files):
    assert "max_co2_t has no effect" in files.notices("planning: {max_co2_t: 5}")
