"""The one statement of what a unit costs to make, move, mend and hold, item by item.

The plan, the replans, the operator, the ledger and the baseline take their prices from here, and only add the items up.
`scenarios.costs.price_list` gives a network's list.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from scenarios.network import Floats, Ints, Network

Items = dict[tuple[str, str], Floats]
"""The price of a unit, by the ledger's component and item."""

FREIGHT = ("transport", "transport")
DUTY = ("duty", "duty")
LATE_DELIVERY = ("shortage", "late_delivery")


class Shocks(Protocol):
    """What the disruptions in force do to prices, in each step."""

    @property
    def production_factor(self) -> Floats:
        """[O, step]"""

    @property
    def freight_factor(self) -> Floats:
        """[A, step]"""

    @property
    def extra_duty(self) -> Floats:
        """[A, step]"""

    @property
    def extra_days(self) -> Floats:
        """[A, step]"""


@dataclass(frozen=True, eq=False)
class PriceList:
    """Undiscounted prices in some steps of time. Arrays are [O, step] at sites, and [A, step] on arcs.

    An item that the case does not have is left out, but for those that every ledger lists.
    """

    network: Network
    period: Ints  # [step], the period in which each step lies
    daily_carrying: Floats  # [P], the cost of the money in one unit for one day
    shocks: Shocks | None = None

    @cached_property
    def making(self) -> Items:
        """For a unit that a plant makes, without its parts, or that is bought from a supplier."""
        operations = self.network.operations
        is_bought = self.network.sites.is_supplier[operations.site, None]
        price = operations.production_cost[:, self.period]
        if self.shocks is not None:
            price = price * self.shocks.production_factor
        items = {
            ("production", "production"): price * ~is_bought,
            ("depreciation", "depreciation"): operations.production_depreciation[:, self.period],
        }
        if is_bought.any():
            items["production", "purchase"] = price * is_bought
        return items | self._for_emitting(self.making_co2)

    @cached_property
    def mending(self) -> Items:
        """For a unit that a warehouse repairs or a plant remanufactures, without its spare parts."""
        operations, at_plant = self.network.operations, self._at_plant
        items = {
            ("remanufacturing", "remanufacturing"): operations.remanufacture_cost[:, self.period] * at_plant,
            ("depreciation", "depreciation"): operations.remanufacture_depreciation[:, self.period] * at_plant,
            ("repair", "repair"): operations.repair_cost[:, self.period] * ~at_plant,
        }
        return items | self._for_emitting(self.mending_co2)

    @cached_property
    def scrapping(self) -> Items:
        """For a returned unit that is scrapped, without its replacement."""
        cost = self.network.products.scrap_cost[self.network.operations.product]
        return {("repair", "scrap"): np.outer(cost, np.ones(len(self.period)))}

    @cached_property
    def holding(self) -> Items:
        """For a unit that is in stock at the end of a period."""
        operations = self.network.operations
        items = {("holding", "holding"): operations.holding_cost[:, self.period]}
        if self.daily_carrying.any():
            days = np.full(len(self.period), self.network.period_days)
            items["holding", "carrying"] = np.outer(self.daily_carrying[operations.product], days)
        return items

    @cached_property
    def moving(self) -> Items:
        """For a unit that leaves on an arc. New goods also pay handling, and carrying cost for the lane's days."""
        arcs = self.network.arcs
        items = {FREIGHT: arcs.freight[:, self.period], DUTY: arcs.duty[:, self.period]}
        if self.shocks is not None:
            items[FREIGHT] = items[FREIGHT] * self.shocks.freight_factor
            items[DUTY] = items[DUTY] + self.shocks.extra_duty
        if self.network.operations.handling_cost.any():
            items["handling", "handling"] = self._handling()
        if self.daily_carrying.any():
            items["holding", "carrying"] = self.daily_carrying[self._carried] * self.days * self._among(arcs.goods)
        return items | self._for_emitting(self.moving_co2)

    @cached_property
    def moving_on_average(self) -> Items:
        """As `moving`, for one who does not count claims by their fate. Paper rules collect only repairs at a price."""
        if self.network.settings.rules != "paper":
            return self.moving
        repaired = self.network.products.repair_share[self._carried]
        charged = np.where(self._among(self.network.arcs.collection), repaired, 1.0)
        return self.moving | {FREIGHT: self.moving[FREIGHT] * charged}

    @cached_property
    def lateness(self) -> Items:
        """For a delivery that leaves on the day of its order, on a lane that takes longer than the promise."""
        products = self.network.products
        if not products.late_delivery_cost.any():
            return {}
        days_late = np.maximum(self.days - self.network.settings.execution.delivery_promise_days, 0)
        return {
            LATE_DELIVERY: products.late_delivery_cost[self._carried]
            * days_late
            * self._among(self.network.arcs.delivery)
        }

    @cached_property
    def days(self) -> Ints:
        """The days in transit, rounded. A lane that is slowed at all takes at least one."""
        days = self.network.arcs.days[:, self.period]
        if self.shocks is None:
            return days
        slowed = days + self.shocks.extra_days
        return (np.maximum(slowed, slowed > 0) + 0.5).astype(np.int64)

    @cached_property
    def making_co2(self) -> Floats:
        """Tonnes for a unit."""
        return self.network.operations.production_co2[:, self.period]

    @cached_property
    def mending_co2(self) -> Floats:
        operations, period = self.network.operations, self.period
        return np.where(self._at_plant, operations.remanufacture_co2[:, period], operations.repair_co2[:, period])

    @cached_property
    def moving_co2(self) -> Floats:
        arcs = self.network.arcs
        if not self.network.has_co2:
            return np.broadcast_to(0.0, (len(arcs.lane), len(self.period)))
        return arcs.co2[:, self.period]

    def _handling(self) -> Floats:
        """The origin charges it for new goods that leave the site."""
        arcs = self.network.arcs
        operation = self.network.nodes.operation[arcs.origin[arcs.goods]]
        cost = np.zeros((len(arcs.lane), len(self.period)))
        cost[arcs.goods] = self.network.operations.handling_cost[operation[:, None], self.period]
        return cost * ~arcs.internal[:, None]

    def _for_emitting(self, tonnes: Floats) -> Items:
        price = self.network.settings.planning.co2_price
        return {("co2", "co2"): tonnes * price} if price and self.network.has_co2 else {}

    def _among(self, run: slice) -> np.ndarray:
        """Whether each arc [A, 1] is in a run of arcs."""
        number = np.arange(len(self.network.arcs.lane))[:, None]
        return (run.start <= number) & (number < run.stop)

    @property
    def _carried(self) -> Ints:
        """The product [A, 1] on each arc."""
        return self.network.nodes.product[self.network.arcs.origin, None]

    @property
    def _at_plant(self) -> np.ndarray:
        return self.network.sites.is_plant[self.network.operations.site, None]


def total(items: Items) -> Floats:
    """The sum of the items."""
    first, *others = items.values()
    return sum(others, first)


def scaled(items: Items, factor: Floats) -> Items:
    """Each item times a factor, such as the discount of each step."""
    return {item: price * factor for item, price in items.items()}
