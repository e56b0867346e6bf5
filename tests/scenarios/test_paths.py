"""Only what is in use is kept, and nothing that a plan could want is lost. Checked by brute force on random cases."""

import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from scenarios.case import Case
from scenarios.errors import CutOffError
from scenarios.resolve import network_of
from tests.scenarios.cases import TINY, arc_names, at_markets, node_names

SITES = {"S": "supplier", "T": "supplier", "A": "plant", "B": "plant", "V": "warehouse", "W": "warehouse"}
SITES |= {"X": "warehouse"}
MARKETS, PRODUCTS, PARTS = "MN", "pqcd", "cd"
BOM = [("p", "c", 2), ("c", "d", 0.5)]
VALUE, LOST = 100, 400


class Drawn:
    """A random case of one period, as plain dicts over every site, lane and product."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)

        def some(keys, share, low, high):
            return {key: int(rng.integers(low, high)) for key in keys if rng.random() < share}

        self.country = {place: str(rng.choice(["CN", "US", "CA"])) for place in [*SITES, *MARKETS]}
        self.demand = some(itertools.product(MARKETS, "pq"), 0.7, 1, 9) or {("M", "q"): 1}
        self.cost = some(itertools.product("STAB", PARTS), 0.6, 1, 20) | some(itertools.product("AB", "pq"), 1, 1, 30)
        self.barred = set(some(itertools.product("ABVW", PRODUCTS), 0.1, 0, 1))
        self.holding = some([*itertools.product("VWX", PRODUCTS), *itertools.product("AB", PARTS)], 1, 0, 12)
        self.stock = some(self.holding, 0.06, 1, 30)
        pairs = [(a, b) for a in SITES for b in [*"ABVWX", *MARKETS] if a != b and not (a in "ST" and b in MARKETS)]
        self.freight = {(*pair, p): cost for pair, cost in some(pairs, 0.55, 1, 6).items() for p in PRODUCTS}
        self.forbidden = set(some(self.freight, 0.1, 0, 1))
        self.duty = some([(a, b) for a, b in itertools.permutations(sorted(set(self.country.values())), 2)], 0.3, 5, 40)

    def network(self):
        def frame(columns, rows):
            return pd.DataFrame(list(rows), columns=columns.split())

        pairs = itertools.product(SITES, PRODUCTS)
        operations = [
            (*key, self.cost.get(key), 0 if key in self.barred else None, self.holding.get(key), self.stock.get(key))
            for key in pairs
        ]
        lanes = {(a, b, "", cost, None) for (a, b, _), cost in self.freight.items()}
        case = Case.from_frames(
            products=frame("product value", [(p, VALUE) for p in PRODUCTS]),
            sites=frame("site type country", [(site, kind, self.country[site]) for site, kind in SITES.items()]),
            markets=frame("market country", [(market, self.country[market]) for market in MARKETS]),
            bom=frame("product component quantity", BOM),
            operations=frame("site product production_cost capacity holding_cost opening_stock", operations),
            lanes=frame("from to product unit_cost allowed", [*lanes, *((*key, None, "no") for key in self.forbidden)]),
            tariffs=frame("origin_country to_country duty_pct", [(*key, pct) for key, pct in self.duty.items()]),
            demand=frame("market product quantity", [(*key, units) for key, units in self.demand.items()]),
        )
        return network_of(case)

    def moves(self, with_capacity=True):
        return [
            (a, b, p)
            for a, b, p in self.freight.keys() - self.forbidden
            if not (a in "VWX" and b in "AB" and p not in PARTS)
            and not (with_capacity and b in "VWX" and (b, p) in self.barred)
        ]

    def reached(self, with_capacity=True):
        has, moves = set(self.stock), self.moves(with_capacity)
        for _ in range(20):
            has |= {key for key in self.cost if self.can_make(*key, has, with_capacity)}
            has |= {(b, p) for a, b, p in moves if (a, p) in has}
        return has

    def can_make(self, site, product, has, with_capacity=True):
        supplied = site in "ST" or all((site, part) in has for whole, part, _ in BOM if whole == product)
        return supplied and not (with_capacity and (site, product) in self.barred)

    def cheapest(self):
        """The least cost, with a column for every lane, product and origin. Stock needs a case without duty."""
        origins, columns = sorted(set(self.country.values())), []
        for (site, p), cost in self.cost.items():
            parts = {(site, part, "used"): -n for whole, part, n in BOM if whole == p and site in "AB"}
            columns += [(cost, {(site, p, self.country[site]): 1} | parts)] * ((site, p) not in self.barred)
        for origin in origins:
            for a, b, p in self.moves():
                duty = self.duty.get((origin, self.country[b]), 0) * (self.country[a] != self.country[b])
                end = (b, p, origin if b in SITES else "")
                columns.append((self.freight[a, b, p] + duty * VALUE / 100, {(a, p, origin): -1, end: 1}))
            columns += [(cost, {(*key, origin): -1}) for key, cost in self.holding.items()]
            columns += [(0, {(*key, origin): -1, (*key, "used"): 1}) for key in itertools.product("AB", PARTS)]
        columns += [(LOST, {(*key, ""): 1}) for key in self.demand]
        stock = {(*key, origins[0]): -units for key, units in self.stock.items()}
        return least(columns, stock | {(*key, ""): units for key, units in self.demand.items()})


def least(columns, wanted):
    rows = list({row for _, entries in columns for row in entries} | set(wanted))
    matrix = [[entries.get(row, 0) for _, entries in columns] for row in rows]
    solved = linprog([cost for cost, _ in columns], A_eq=matrix, b_eq=[wanted.get(row, 0) for row in rows])
    assert solved.success
    return solved.fun


def cheapest_on(network):
    nodes, arcs, operations, parts = network.nodes, network.arcs, network.operations, network.production_parts
    columns = [
        (freight + duty, {start: -1, end: 1})
        for start, end, freight, duty in zip(arcs.origin, arcs.destination, *arcs.freight.T, *arcs.duty.T, strict=True)
    ]
    for node, operation in enumerate(nodes.operation):
        used = dict(zip(parts.part[parts.node == node], -parts.quantity[parts.node == node], strict=True))
        columns += [(operations.production_cost[operation, 0], {node: 1} | used)] * int(nodes.makes[node])
        columns += [(operations.holding_cost[operation, 0], {node: -1})] * int(nodes.holds[node])
    columns += [(LOST, {nodes.at_sites + at: 1}) for at in range(nodes.at_markets)]
    return least(columns, dict(enumerate([*-network.state.stock, *network.demand[:, 0]])))


def drawn_networks(seeds, **without):
    for seed in seeds:
        drawn = Drawn(seed)
        vars(drawn).update(without)
        if drawn.demand.keys() <= drawn.reached(with_capacity=False):
            yield drawn, drawn.network()
        else:
            with pytest.raises(CutOffError):
                drawn.network()


def test_the_arcs_are_those_between_a_source_and_a_use():
    found = list(drawn_networks(range(30), stock={}, duty={}))
    for drawn, network in found:
        has = drawn.reached()
        moves, needed = [move for move in drawn.moves() if (move[0], move[2]) in has], set(drawn.demand)
        for _ in range(20):
            needed |= {(a, p) for a, b, p in moves if (b, p) in needed}
            made = {key for key in needed & drawn.cost.keys() if drawn.can_make(*key, has)}
            needed |= {(site, part) for site, p in made for whole, part, _ in BOM if whole == p and site in "AB"}
        assert sorted(arc_names(network)) == sorted(f"{a}>{b}:{p}" for a, b, p in moves if (b, p) in needed)
        assert sorted(node_names(network)) == sorted(f"{place}:{p}" for place, p in needed)
    assert len(found) > 15


def test_duty_by_origin_keeps_the_optimum_of_the_whole_network():
    found = list(drawn_networks(range(100, 130), stock={}))
    assert [cheapest_on(network) for _, network in found] == pytest.approx([drawn.cheapest() for drawn, _ in found])
    assert sum(network.arcs.internal.any() for _, network in found) > 2


def test_opening_stock_keeps_the_optimum_of_the_whole_network():
    found = list(drawn_networks(range(200, 230), duty={}))
    assert [cheapest_on(network) for _, network in found] == pytest.approx([drawn.cheapest() for drawn, _ in found])
    assert len(found) > 15


ROUND_TRIP = TINY["lanes"] + "market,warehouse,3\nwarehouse,plant,4\n"
DISRUPTION = "name,kind,target,start_day,days\nX,{},Pump,3,5\n"


@pytest.mark.parametrize(
    "cause",
    [
        {"products": "product,warranty_days,failure_scale_days\nPump,365,900\nValve,,\n"},
        {"returns": "market,product,quantity\nMalmö,Pump,1\n"},
        {"open_claims": "market,product,quantity\nMalmö,Pump,1\n"},
        {"disruptions": DISRUPTION.format("recall")},
        {"disruptions": DISRUPTION.format("bad_batch")},
    ],
)
def test_claims_have_arcs_only_where_they_can_arise(files, cause):
    network = files.network(lanes=ROUND_TRIP, **cause)
    assert arc_names(network)[network.arcs.claims] == ["Malmö>007:Pump", "Malmö>Depot:Pump"]


def test_a_warehouse_that_only_repairs_has_an_operation_and_gets_replacements_only_for_scrap(files):
    edits = {"lanes": "from,to\nplant,market\nplant,Depot\nmarket,Depot\n", "returns": "product,quantity\nPump,1\n"}
    network = files.network(**edits)
    assert "Depot:Pump" in node_names(network) and "Works>Depot:Pump" not in arc_names(network)
    assert "Works>Depot:Pump" in arc_names(files.network(**edits, products="product,scrap_pct\nPump,10\nValve,\n"))


def test_a_plant_without_capacity_makes_the_product_only_if_it_can_expand(files):
    operations = "site,product,production_cost,capacity\nWorks,Pump,1,0\nWorks,Valve,1,\n"
    case = files.case(operations=operations)
    assert not any(name.endswith("Pump") for name in arc_names(network_of(case)))
    assert at_markets(network_of(case), network_of(case).demand[:, 0])["Malmö:Pump"] == 10
    assert "capacity: it is 0 on every way by which some demand for Pump" in "".join(case.notices)
    expandable = case.with_changes({"table": "sites", "column": "expansion_limit", "set": 5})
    decided = files.network(operations=operations, projects="site,kind,capacity\nWorks,expand,5\n")
    assert "Works>Depot:Pump" in set(arc_names(network_of(expandable))) & set(arc_names(decided))


def test_a_change_can_add_demand_and_one_that_removes_it_keeps_the_node(files):
    change = {"table": "demand", "column": "quantity"}
    case = files.case().with_changes(change | {"scale": 0}, change | {"where": {"market": "Malmö"}, "set": 4})
    demand = at_markets(network_of(case), network_of(case).demand[:, 0])
    assert demand == {"Malmö:Pump": 4, "Malmö:Valve": 4, "Windhoek:Valve": 0}


def test_memory_follows_the_pairs_in_use():
    """Every lane with every product and period would be 1,446,000,000 values, and every market 240,000,000."""
    items, zones = [f"i{at}" for at in range(5000)], [f"z{at}" for at in range(2000)]
    tracemalloc.start()
    case = Case.from_frames(
        {"periods": 24},
        products=pd.DataFrame({"product": items}),
        sites=pd.DataFrame({"site": list("ABUVWXYZ"), "type": ["plant"] * 2 + ["warehouse"] * 6}),
        markets=pd.DataFrame({"market": zones}),
        lanes=pd.DataFrame({"from": ["plant", "warehouse"], "to": ["warehouse", "market"], "unit_cost": 1}),
        demand=pd.DataFrame({"market": (zones * 3)[:5000], "product": items, "quantity": 1}),
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    arcs = network_of(case).arcs
    assert arcs.freight.shape == (5000 * (12 + 6), 24) and arcs.freight.strides[1] == 0
    assert peak < 60e6


def test_a_case_has_the_arcs_that_its_scenarios_disruptions_need(files):
    """Otherwise a study that carries one over to the case's own plan would find that it does nothing."""
    scenarios = """scenarios:
  duty: {disruptions: [{kind: tariff, target: "origin:NO > SE", start_day: 3, days: 5}]}
  recall: {disruptions: [{kind: recall, target: Pump, start_day: 3}]}
"""
    case = files.case(scenarios, lanes=ROUND_TRIP)
    base, duty, recall = (network_of(case.with_scenario(name)) for name in ("base", "duty", "recall"))
    assert arc_names(base) == arc_names(duty) == arc_names(recall) and not base.disruptions
    assert {"Depot>Malmö:Pump/NO", "Malmö>Depot:Pump"} <= set(arc_names(base))
