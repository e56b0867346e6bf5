"""One day, from top to bottom. Before it, SimPy's events have struck, replanned and changed sites."""

from twin.world.claims.benches import mend_and_replace, reserve_stock, send_back, share_capacity_with_benches
from twin.world.claims.lots import lots_needed
from twin.world.claims.routes import land_claims, pass_on_from_closed_sites, sort_claims, take_claims
from twin.world.compiling import by_pointer, compiled
from twin.world.goods.ordering import place_orders, place_urgent_orders
from twin.world.goods.orders import lose_impatient_orders, take_orders
from twin.world.goods.rationing import all_fits, fulfil
from twin.world.goods.remedies import turn_elsewhere
from twin.world.goods.sourcing import choose_sources
from twin.world.goods.stock import clear_closed_sites, land_goods, note_exposure, note_full_sites, renew_capacity
from twin.world.state import State


@compiled
def live_days(state: State, day: int, until: int) -> int:
    """Return the first day that was not lived: `until`, or one that needs a larger table of lots."""
    s = by_pointer(state)
    while day < until and lots_needed(s) <= len(s.lots):
        live_a_day(s, day)
        day += 1
    return day


@compiled
def live_a_day(s: State, day: int) -> None:
    clock = s.clock[0]
    clock.day = day
    renew_capacity(s)

    # Goods and claims arrive. What is at a closed site is sent on.
    land_goods(s)
    land_claims(s)
    clear_closed_sites(s)
    pass_on_from_closed_sites(s)

    # Orders arrive. Claims arise and set out, and warehouses sort those that have come.
    take_orders(s)
    if clock.has_claims:
        take_claims(s)
        sort_claims(s)
        reserve_stock(s)

    # Each site orders up to its target, and its bench gets a part of its capacity.
    choose_sources(s)
    place_orders(s, 1.0)
    if clock.has_claims:
        share_capacity_with_benches(s)

    # Goods are made, received and shipped: first what is pressing, then what fills the buffers, then from elsewhere.
    fits = all_fits(s)
    if place_urgent_orders(s):
        fulfil(s)
        place_orders(s, 1.0)
    if not fits:
        place_orders(s, 0.5)
        if not all_fits(s):
            place_orders(s, 0.0)
            fulfil(s)
            place_orders(s, 0.5)
        fulfil(s)
        place_orders(s, 1.0)
    fulfil(s)
    turn_elsewhere(s)

    # Claims are mended or replaced, and working units go back.
    if clock.has_claims:
        mend_and_replace(s)
        send_back(s)

    lose_impatient_orders(s)
    note_full_sites(s)
    note_exposure(s)
