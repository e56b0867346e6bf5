"""What a case's tables say of any lane, site or product, also where a plan may not use it and a `Network` has none."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from scenarios.network import ANY_ORIGIN, Flags, Floats, Ints
from scenarios.resolve import places as resolving
from scenarios.resolve.names import MARKET, PLANT, WAREHOUSE
from scenarios.resolve.operations import OperationTable
from scenarios.resolve.parts import resolve_bill
from scenarios.resolve.scope import Scope
from scenarios.resolve.transport import rates as transport
from scenarios.resolve.transport.ends import CONNECTS
from scenarios.resolve.transport.lanes import LaneTable
from scenarios.resolve.transport.tariffs import Tariffs
from scenarios.resolve.wildcards import join
from scenarios.settings import Settings
from scenarios.table import Findings, Table


class Rates:
    """The lookups from which a `Network` is made, with the case's changes in force."""

    def __init__(self, settings: Settings, tables: Mapping[str, Table], periods: int) -> None:
        findings = Findings()  # whatever is wrong with these tables is reported when the case is resolved
        self.settings, self.periods = settings, periods
        self.names = resolving.names_in(tables["products"], "product", findings)
        self.places = resolving.places_in(tables, findings)
        self._scope = Scope(settings, tables, findings, self.names, self.places, periods)
        self.sites, self._lat, self._lon = resolving.resolve_sites(self._scope)
        self.products, self.bill = resolving.product_values(self._scope), resolve_bill(self._scope)

    @cached_property
    def operations(self) -> OperationTable:
        return OperationTable(self._scope, self.sites, self.bill.is_component)

    @cached_property
    def tariffs(self) -> Tariffs:
        return Tariffs(self._scope, self.products["value"])

    def km(self, origin: Ints, destination: Ints) -> Floats:
        return resolving.great_circle_km(self._lat, self._lon, origin, destination) * self.settings.circuity

    def leads_back(self, origin: Ints, destination: Ints) -> Flags:
        start, end = self.places.types[origin], self.places.types[destination]
        return (start == MARKET) | ((start == WAREHOUSE) & (end == PLANT))

    def is_return(self, flows: pd.DataFrame) -> Flags:
        """Components that go from a warehouse to a plant are goods, unless a market sent some back."""
        origin, destination, product = flows[["origin", "destination", "product"]].to_numpy().T
        comes_back = np.isin(product, product[self.places.types[origin] == MARKET])
        return self.leads_back(origin, destination) & (comes_back | ~self.bill.is_component[product])

    def duty(self, flows: pd.DataFrame, made_in: int = ANY_ORIGIN) -> Floats:
        """On a unit of each flow of goods."""
        start, end = (self.places.country[flows[end]] for end in ("origin", "destination"))
        shape = len(self.places.countries), len(self.places.countries), len(self.names)
        case, distinct = pd.factorize(np.ravel_multi_index((start, end, flows["product"].to_numpy()), shape))
        duty = self.tariffs.on_arcs(np.full(len(distinct), made_in), *np.unravel_index(distinct, shape))
        return np.broadcast_to(duty, (len(distinct), self.periods))[case, flows["period"]]

    def lanes(self, flows: pd.DataFrame) -> pd.DataFrame:
        """The lane that each flow took: its `lane_mode`, whether that is `guessed`, the `ban` on it if any, its limits,
        and a unit's `freight` (NaN without a rate), `co2`, `days` and `km`.

        A flow that names none of its places' modes took the plain lane, or else the mode whose rate is nearest to what
        was paid, or else the cheapest. Where its places have named modes only, and it names another, it has no rate.
        """
        count = len(self.places.types)
        pair = (flows["origin"] * count + flows["destination"]).to_numpy()
        table = LaneTable(self._scope, self._lat, self._lon, also=np.unique(pair))
        flow, lane = join(pair, table.lanes.origin * count + table.lanes.destination, "pairs of shipment and mode")
        options = self._on(table, lane, flows.iloc[flow], self.is_return(flows)[flow])
        index, given = pd.factorize(flows["mode"])
        spelt = [table.modes.labels[code] if (code := table.modes.find(text)) else None for text in given]
        named = np.array(spelt, dtype=object)[index[flow]] == options["lane_mode"].to_numpy()
        plain, banned = (options["lane_mode"] == "").to_numpy(), (options["ban"] != "").to_numpy()
        paid = (flows["billed"] / flows["billed_units"].replace(0, np.nan)).fillna(0).to_numpy()[flow]
        order = np.lexsort((np.abs(options["freight"] - paid), plain == banned, banned, ~named, flow))
        chosen = order[np.unique(flow[order], return_index=True)[1]]
        guessed = ~named[chosen] & (np.bincount(flow, ~banned) > 1)
        taken = options.iloc[chosen].assign(guessed=guessed).set_axis(flows.index)
        missing = (flows["mode"] != "").to_numpy() & ~named[chosen] & ~plain[chosen]
        missing &= np.bincount(flow, plain & ~banned) == 0
        lacking = {"ban": "missing mode", "freight": np.nan, "guessed": False, "estimated": False}
        for column, value in (lacking | {"lane_limit": np.inf, "product_limit": np.inf}).items():
            taken.loc[missing, column] = value
        return taken.assign(lane_mode=taken["lane_mode"].mask(missing, flows["mode"]))

    def _on(self, table: LaneTable, lane: Ints, flows: pd.DataFrame, claims: Flags) -> pd.DataFrame:
        arc, distinct = pd.factorize(lane * len(self.names) + flows["product"].to_numpy())
        first, period = np.unique(arc, return_index=True)[1], flows["period"].to_numpy()
        own_lane, product = np.divmod(distinct, len(self.names))
        rates = transport.Rates(table, own_lane, product, claims[first], self.products)

        def each(values: np.ndarray) -> np.ndarray:
            return rates.values.full(values)[arc, period]

        (origin, destination), planning = table.ends(lane), self.settings.planning
        types, country, km = self.places.types, self.places.country, each(rates.km)
        at_home = self.settings.rules == "paper" or not planning.returns_cross_borders
        bans = {
            "": each(rates.allowed) & CONNECTS[types[origin], types[destination]],
            "forbidden lane": each(rates.values.compact("allowed")) == 0,
            "delivery too long": (types[destination] == MARKET) & (km > (planning.max_delivery_km or np.inf)),
            "return across a border": at_home & claims & (country[origin] != country[destination]),
        }
        ban = np.array([*bans, "missing lane"], dtype=object)[np.select(list(bans.values()), range(4), 4)]
        freight, (rows, limits) = each(rates.freight()), rates.limits()
        limits = np.vstack([limits, np.full(self.periods, np.inf)])
        return pd.DataFrame(
            {
                "lane_mode": np.array(table.lanes.mode, dtype=object)[lane],
                "ban": ban,
                "freight": np.where((ban != "") & (freight == 0), np.nan, freight),
                "co2": each(rates.co2()),
                "days": each(rates.days()),
                "km": km,
                "estimated": each(rates.values.compact("estimated")) == 1,
                "lane_limit": limits[rows[arc, 0], period],
                "product_limit": limits[rows[arc, 1], period],
            }
        )
