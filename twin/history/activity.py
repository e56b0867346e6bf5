"""What each site must have done for the shipments to run as they did: made, held and mended."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.history.freight import billed_rates, fit_freight
from scenarios.history.rates import Rates
from scenarios.history.shipments import History
from scenarios.network import Flags, Floats, Ints, Operations
from scenarios.resolve.parts import Recipes
from scenarios.resolve.wildcards import join
from twin.history.stock import Balance, balance_of, summed

_CHAIN = 12  # sites that goods pass through, at most


@dataclass(frozen=True, eq=False)
class Activity:
    """An operation is a site and a product that passed through it. Arrays are [operation, period]."""

    rates: Rates
    flows: pd.DataFrame  # history's, with their rates, and the operations at their `start` and `end`; -1 at a market
    first: int  # period
    was_open: Flags  # [site], as history began
    running: Flags  # [site, period]
    operations: Operations
    opening: Floats  # [operation]
    balance: Balance
    received: Floats
    repaired: Floats
    scrapped: Floats
    remanufactured: Floats

    @property
    def mended(self) -> Floats:
        return self.repaired + self.remanufactured

    @property
    def load(self) -> Floats:
        is_warehouse = self.rates.sites.is_warehouse[self.operations.site, None]
        return np.where(is_warehouse, self.received, self.balance.made) + self.mended

    @property
    def stock_drawn(self) -> Floats:
        """The opening stock [operation] that history used. A plan gets this much, and no more."""
        return np.maximum(self.opening - self.balance.stock.min(axis=1), 0)

    def by_site(self, values: Floats) -> Floats:
        sums = np.zeros(self.running.shape)
        np.add.at(sums, self.operations.site, values)
        return sums


def activity_of(history: History, rates: Rates) -> Activity:
    flows, sites, products = _priced(history.flows, rates), rates.sites, len(rates.names)
    ends = flows[["origin", "destination"]].to_numpy()
    codes, at_site = ends * products + flows[["product"]].to_numpy(), ends < len(sites.names)
    pairs = _with_parts(np.unique(codes[at_site]), rates)
    flows[["start", "end"]] = np.where(at_site, np.searchsorted(pairs, codes), -1)
    site, product = np.divmod(pairs, products)
    shape, is_warehouse = (len(pairs), history.periods), sites.is_warehouse[site, None]
    able = rates.operations.abilities(())
    makes = able.offers.flat[pairs] | sites.is_supplier[site]
    operations = rates.operations.resolve(site, product, np.arange(len(pairs)), makes)
    opening = rates.operations.values.along(site, product)["opening_stock"][:, 0] * able.holds.flat[pairs]
    opening = opening * (history.calendar.start in (None, rates.settings.start_date) or not rates.settings.start_date)

    goods, claims = flows[~flows["is_return"]], flows[flows["is_return"]]
    returned, sent_on = summed(claims, "end", shape), summed(claims, "start", shape)
    stays = np.clip(1 - sent_on.sum(axis=1) / np.maximum(returned.sum(axis=1), 1e-12), 0, 1)[:, None]
    scrapped = returned * is_warehouse * np.minimum(rates.products["scrap_pct"][product, None] / 100, stays)
    repaired, remanufactured = returned * is_warehouse * stays - scrapped, returned * ~is_warehouse

    sent, bill = summed(goods, "start", shape), rates.bill
    own_needs = sent + scrapped + _parts(bill.repair, repaired, pairs, products)
    own_needs += _parts(bill.remanufacture, remanufactured, pairs, products)
    made = np.zeros(shape)
    for _ in range(bill.level.max() + 1):
        needed = own_needs + _parts(bill.production, made * sites.is_plant[site, None], pairs, products)
        balance = balance_of(goods[goods["end"] >= 0], needed, opening, makes, rates.settings.period_days)
        made = balance.made
    flows["duty"] = _duty(flows, rates, site, made)
    received = np.diff(balance.stock, axis=1, prepend=opening[:, None]) + needed - made
    busy = np.zeros((len(sites.names), history.periods), dtype=bool)
    landed = goods.assign(period=goods["period"] + -(-goods["days"] // rates.settings.period_days))  # at the latest
    np.logical_or.at(busy, site, needed + returned + sent_on > 0)
    stocked = np.zeros(busy.shape, dtype=bool)
    np.logical_or.at(stocked, site, summed(landed, "end", shape) > 0)
    busy |= stocked & ~sites.forced_closed
    return Activity(
        rates,
        flows,
        history.first,
        *_todays_sites(rates, busy, history.first),
        operations=operations,
        opening=opening,
        balance=balance,
        received=received,
        repaired=repaired,
        scrapped=scrapped,
        remanufactured=remanufactured,
    )


def _todays_sites(rates: Rates, busy: Flags, first: int) -> tuple[Flags, Flags]:
    """A site that exists is paid for though it stood idle, unless its status closes it. Any other opened when it was
    first used, and closed after its last use if that paid. If none exists, or no supplier, the case does not say, and
    those that were used were there."""
    sites = rates.sites
    unstated = np.where(sites.is_supplier, not sites.existing[sites.is_supplier].any(), not sites.existing.any())
    was_open = sites.existing | (unstated & busy.any(axis=1))
    since = was_open[:, None] | np.logical_or.accumulate(busy, axis=1)
    done = ~np.logical_or.accumulate(busy[:, ::-1], axis=1)[:, ::-1] & ~was_open[:, None] & ~sites.forced_open
    closing = sites.closing_cost[np.arange(len(done)), done.argmax(axis=1)]
    done &= (closing < (sites.fixed_cost * done).sum(axis=1))[:, None]
    running = (since & ~done & ~sites.forced_closed) | busy
    running[:, :first] = was_open[:, None]
    return was_open, running


def _with_parts(pairs: Ints, rates: Rates) -> Ints:
    """These pairs of site and product, and those of all the parts that they may take."""
    bill, products = rates.bill, len(rates.names)
    for _ in range(bill.level.max()):
        for recipes in (bill.production, bill.repair, bill.remanufacture):
            at, line = join(pairs % products, recipes.product, "pairs of site and part")
            pairs = np.union1d(pairs, pairs[at] - recipes.product[line] + recipes.component[line])
    return pairs


def _parts(recipes: Recipes, work: Floats, pairs: Ints, products: int) -> Floats:
    """What this work takes from each operation."""
    at, line = join(pairs % products, recipes.product, "pairs of site and part")
    part = np.searchsorted(pairs, pairs[at] - recipes.product[line] + recipes.component[line])
    taken = np.zeros(work.shape)
    np.add.at(taken, part, work[at] * recipes.quantity[line, None])
    return taken


def _priced(flows: pd.DataFrame, rates: Rates) -> pd.DataFrame:
    """Where the case has no rate, a lane costs what was paid on it, or else what its distance and weight suggest."""
    flows = flows.join(rates.lanes(flows)).assign(is_return=rates.is_return(flows))
    flows["unpriced"] = unpriced = flows["freight"].isna()
    if unpriced.any():
        paid = flows.merge(billed_rates(flows[unpriced]), how="left")["rate"]
        flows["freight"] = flows["freight"].fillna(paid)
        known = flows.dropna(subset="freight").assign(rate=flows["freight"], units=flows["quantity"])
        fitted = fit_freight(known, rates).of(flows, flows["km"].fillna(flows["km"].mean()).to_numpy())
        flows["freight"] = flows["freight"].where(flows["freight"].notna(), np.nan_to_num(fitted))
    return flows


def _duty(flows: pd.DataFrame, rates: Rates, site: Ints, made: Floats) -> Floats:
    """On a unit of each flow. Where a tariff asks for the origin, a site sends on the mix that it made and received."""
    goods, duty = ~flows["is_return"].to_numpy(), rates.duty(flows)
    inbound = flows[goods & (flows["end"] >= 0)]
    start, end, quantity = (inbound[column].to_numpy() for column in ("start", "end", "quantity"))
    units = np.maximum(made.sum(axis=1) + np.bincount(end, quantity, len(site)), 1e-300)
    by_origin = np.zeros(len(flows))
    for country in np.flatnonzero(rates.tariffs.origins(()).asked.any(axis=1)).tolist():
        share = own = made.sum(axis=1) * (rates.places.country[site] == country) / units
        for _ in range(_CHAIN):
            share = own + np.bincount(end, share[start] * quantity, len(site)) / units
        by_origin += share[flows["start"]] * (rates.duty(flows, country) - duty)
    return (duty + by_origin) * goods
