"""A tiny case to edit, and ways to look at what becomes of it."""

import dataclasses

import numpy as np
import pytest

from scenarios.errors import InputError
from scenarios.loading import load_case
from scenarios.resolve import network_of

TINY = {
    "case.yaml": "name: tiny\nperiods: 3\n",
    "products": "product,value,shortage_cost\nPump,200,900\nValve,50,300\n",
    "sites": "site,type,country,existing,fixed_cost,capacity\n"
    "Works,plant,NO,yes,12500.5,4000\n007,warehouse,NO,no,800,\nDepot,warehouse,NA,yes,900,2500\n",
    "markets": "market,country\nMalmö,SE\nWindhoek,NA\n",
    "operations": "site,product,production_cost\nWorks,Pump,120.25\nWorks,Valve,30\n",
    "lanes": "from,to,unit_cost\nplant,warehouse,1.5\nwarehouse,market,2\n",
    "demand": "market,product,period,quantity\nMalmö,Pump,1,10\nMalmö,Pump,2,20\nMalmö,Pump,3,1500.5\n"
    "Windhoek,Valve,1,5\nWindhoek,Valve,2,6\nWindhoek,Valve,3,7\n",
}
DEMAND = [[10, 20, 1500.5], [5, 6, 7]]  # Pump in Malmö, Valve in Windhoek


class Files:
    """Writes the tiny case with some files replaced, or left out if None. `settings` is added to case.yaml."""

    def __init__(self, root):
        self.root, self.count = root, 0

    def write(self, settings="", **files):
        self.count += 1
        folder = self.root / f"case{self.count}"
        folder.mkdir()
        for name, content in (TINY | {"case.yaml": TINY["case.yaml"] + settings} | files).items():
            if content is not None:
                data = content if isinstance(content, bytes) else content.encode()
                (folder / (name if "." in name else f"{name}.csv")).write_bytes(data)
        return folder

    def case(self, settings="", **files):
        return load_case(self.write(settings, **files))

    def network(self, settings="", **files):
        return network_of(self.case(settings, **files))

    def notices(self, settings="", **files):
        return "\n".join(self.case(settings, **files).notices)

    def problems(self, settings="", **files):
        with pytest.raises(InputError) as refusal:
            self.case(settings, **files)
        return refusal.value.problems


def assert_same(ours, theirs, where="network"):
    """Two networks are equal, bit for bit, but for their settings."""
    if dataclasses.is_dataclass(ours):
        for name in {field.name for field in dataclasses.fields(ours)} - {"settings"}:
            assert_same(getattr(ours, name), getattr(theirs, name), f"{where}.{name}")
    elif isinstance(ours, np.ndarray):
        np.testing.assert_array_equal(ours, theirs, err_msg=where, strict=True)
    elif isinstance(ours, tuple):
        for our, their in zip(ours, theirs, strict=True):
            assert_same(our, their, where)
    else:
        assert ours == theirs, where


def lane(network, origin, destination):
    ends = list(zip(network.lanes.origin, network.lanes.destination, strict=True))
    return ends.index((network.places.index(origin), network.places.index(destination)))


def lane_names(network, which=slice(None)):
    ends = zip(network.lanes.origin[which], network.lanes.destination[which], strict=True)
    return {f"{network.places[origin]}>{network.places[destination]}" for origin, destination in ends}


def node_names(network):
    """Each node as place:product, with /origin where goods are told apart."""
    nodes = network.nodes
    origins = [f"/{network.countries[origin]}" * (origin >= 0) for origin in nodes.origin.tolist()]
    origins += [""] * nodes.at_markets
    triples = zip(nodes.place, nodes.product, origins, strict=True)
    return [f"{network.places[place]}:{network.products.names[product]}{origin}" for place, product, origin in triples]


def arc_names(network):
    """Each arc as from>to:product, with /origin and the mode where it has them."""
    names, arcs, found = node_names(network), network.arcs, []
    for start, end, lane in zip(arcs.origin, arcs.destination, arcs.lane, strict=True):
        (source, goods), (sink, _) = names[start].split(":"), names[end].split(":")
        found.append(f"{source}>{sink}:{goods} {network.lanes.mode[lane]}".strip())
    return found


def on_arcs(network, field, period=0):
    return dict(zip(arc_names(network), getattr(network.arcs, field)[:, period].tolist(), strict=True))


def at_operations(network, field, period=0):
    operations = network.operations
    rows = zip(operations.site, operations.product, getattr(operations, field)[:, period].tolist(), strict=True)
    return {f"{network.places[site]}:{network.products.names[product]}": value for site, product, value in rows}


def at_markets(network, values):
    return dict(zip(node_names(network)[network.nodes.at_sites :], values.tolist(), strict=True))
