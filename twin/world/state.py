"""The tables that a day works on. Each class is one row: `s.nodes[n].stock` in a loop, `s.nodes["stock"]` for all.

Nodes, arcs and operations are numbered as in `scenarios.network`. A pair such as `sources` and `sources_end` is a
range of the list of that name. A tally counts units until the books price them.
"""

from functools import cache
from typing import Any, NamedTuple, Protocol, TypeVar, overload

import numpy as np

from scenarios.network import Floats, Ints

NONE = -1  # no arc, node or lot
UNASKED = -2  # in no chain of askers

UNCOLLECTED, INBOUND, ONWARD, BENCH, REPLACING, FINISHED, EXCHANGING = STAGES = range(7)
"""What claims wait for: collection, sorting, a lane to a plant, a bench, a new unit, the way back, a pool's unit."""


class Clock:
    day: int
    period: int
    horizon: int
    period_days: int
    plan_start: int
    site_nodes: int
    first_collection: int  # the arc
    discount: float
    tiny: float  # a quantity that is only rounding
    # Settings
    patience: int
    delivery_promise: int
    turnaround_promise: int
    persistence: float
    random_claims: bool
    has_claims: bool
    exchanges: bool
    # Today's terms
    limits_arcs: bool  # an outage leaves some arc a part of its load
    has_instant_supply: bool
    makes_own_parts: bool  # some plant does
    has_rings: bool  # the plan's flows of different days do
    trusts_plan: bool  # no disruption has eased sooner than the plan in force assumed
    outlook_until: int  # the day until which the forecast differs from the day before's
    exposure: float  # so far, what waiting and missing safety stock have cost beyond the ledger
    # Lots
    free_lot: int
    lots_used: int
    lots_live: int


class Site:
    ranked: int
    ranked_end: int
    has_parts: bool
    limit: float  # for a day
    repair_limit: float
    room: float  # what is left today
    full: bool  # claims pass its bench by


class Operation:
    use: float  # of the site's capacity, by one unit
    limit: float
    room: float


class Node:
    site: int
    operation: int
    is_warehouse: bool
    holds: bool
    sources: int
    sources_end: int
    ways: int
    ways_end: int
    planned: int
    planned_end: int
    outlets: int
    outlets_end: int
    planned_ways: int
    planned_ways_end: int
    parts: int
    parts_end: int
    users: int
    users_end: int
    spares: int
    spares_end: int
    repair_share: float
    remanufacture_share: float
    scrap_share: float
    work_days: int
    # Today's terms
    live: bool  # open, and not stopped
    stopped: bool
    can_make: bool
    back_on: int  # the day on which an outage of the site is expected to be over
    best: int  # the cheapest source that runs
    quickest: int  # the days of the quickest one
    normal_cost: float  # of a unit by the cheapest way, once every outage is over
    clearing: bool  # it may be closed with something left
    heir: int  # where a closed site's things go
    claims_heir: int
    sends_goods_on: bool
    transfer_days: int
    transfer_freight: float
    transfer_duty: float
    bench_cost: float
    scrap_cost: float
    new_cost: float
    # What a stock-out costs
    priority: float  # the landed margin, for a unit of the site's capacity
    worth: float  # a lost sale, less the cost of getting a unit from here to the customer
    waiting_cost: float  # for a unit and day
    reluctance: float  # likewise, but never booked
    late_cost: float
    spare_days: float  # the wait that still keeps the promise
    spare_rate: float  # how much more than planned its usual supply can bring in a day
    # New goods
    stock: float
    dock: float
    booked_in: float  # at the dock, and taking no capacity
    overdue: float  # should have arrived by now; negative if early
    reserved: float  # for claims
    # The operator's sums
    window: int  # the longest days of today's sources
    lead: float  # their mean
    usual: int  # a market's main source today
    usual_cost: float  # of a unit from the plan's sources
    usual_days: int  # the longest days of those, whether they run or not
    missing_share: float  # that of those which do not run
    still_today: float  # in the morning: what those that do are to send today, less what a site is to send on
    fallback: int  # the source that takes over the missing share
    fallback_share: float
    fallback_most: float  # the units for which that pays
    unfilled: float  # of its order to its usual sources
    unfilled_days: int  # for so many days in a row
    unfilled_trend: float  # the daily growth of that
    uncovered: float  # the sales that it expects to lose
    booked_arc: int  # a remedy from a plant that was full, ordered with tomorrow's usual orders
    booked_units: float
    cover: float  # stock for the customers of sites that expect that
    urgent: float
    make_share: float
    headroom: float  # what it could make in a day beyond the plan, after dearer products
    restored_on: int  # when the usual sources are expected back
    doubt: float  # the standard deviation of the units that they will have missed by then
    unsettled_until: int  # a source was down or slow, and the gap is still in the pipeline
    extra: float  # the daily outflow expected beyond the plan's
    passed_up: float
    learnt: float
    unplanned: float
    planned_today: float
    target: float  # for stock on hand, given what is on its way
    buffer: float
    asked: float
    first_asker: int  # the arcs on which it is asked for goods are a chain, by rank
    owed: float
    ordered: float
    got: float
    to_make: float
    has_parts_for: float
    to_mend: float
    able: bool
    via: int
    # Exchange pool
    pool: float
    pool_size: float
    # Tallies
    made: float
    unloaded: float
    received: float
    consumed: float
    destroyed: float
    transferred: float
    claims_transferred: float
    mended: float
    scrapped: float
    replaced: float
    pooled: float
    handed_back: float  # working units that it sent in the place of a closed site
    days_full: float


class Market:
    product: int
    key: np.uint64  # of its random numbers
    warranty_days: int
    bad_warranty_days: int
    claim_share: float  # of the units sold, in the end
    listed: bool  # its claims come from the returns table
    late_claim_cost: float
    level: float  # of demand over the case's forecast, as learnt
    waiting: float
    oldest: int
    let_go: float  # waiting orders that a replan means to lose
    deferred: float  # those, and the ones that it means to serve later
    unclaimed: float
    to_claim: float
    # Tallies
    demand: float
    at_once: float
    lost: float
    declined: float
    waited: float
    late_days: float
    claims: float
    late_claim_days: float


class Arc:
    origin: int
    destination: int
    internal: bool
    lane_limit: int
    product_limit: int
    key: np.uint64
    country_row: int  # of `turnarounds`
    site_row: int
    product_row: int
    # Today's terms
    usable: bool
    cut: bool  # by an outage
    worth_it: bool  # as a source to turn to
    far: bool  # for claims
    express: bool
    back_on: int
    doubt_days: float  # the standard deviation of that
    days: int
    mean_days: float
    freight: float
    price: float  # the landed cost of a unit that comes this way
    usual_price: float  # likewise, once every outage is over
    worth: float  # of a unit that leaves this way
    rank: int  # by that, when stock is short; equals share it
    limit: float
    # Today
    room: float
    share: float
    asked: float
    owed: float
    kept: float
    next_asker: int
    premium: float  # of a remedy, over the destination's usual cost
    saving: float
    # Tallies
    sent: float
    sent_back: float
    on_time: float
    billed: float
    expedited: float
    premiums: float
    saved: float


class Lane:
    limit: float
    room: float


class Part:
    node: int
    user: int
    quantity: float


class NodePlan:
    stock: float
    safety: float
    reserve_cost: float  # of a unit of that which is missing for a day
    cushion: float  # the safety stock downstream
    spread: float  # the standard deviation of demand over the lead time, here and downstream
    unneeded: float  # stock that the plan never touches from now on
    needed: float  # the least that lets it do all that it means to
    made: float
    outflow: float
    for_claims: float
    pool: float


class ArcPlan:
    sent: float
    sent_so_far: float
    days: int
    kept: float  # the origin's stock that dearer orders than this arc's will need


class MarketPlan:
    demand: float
    demand_so_far: float
    short: float
    waiting: float


class Due:
    landing: float
    promised: float  # by the lane's days, which is all that the operator knows
    given: float  # the case's own goods in transit, which take no capacity
    behind: float  # what the plan has arriving, less what is promised


class MarketDay:
    orders: float
    claims: float  # drawn as if every order were delivered at once
    mean_claims: float
    forecast_so_far: float  # the case's, with the surges and slumps that are known
    short: float  # in the first plan
    dated: float  # orders that the first plan keeps waiting
    at_once: float
    lost: float


class Batch:
    making: float  # the bad share of today's production
    share: float  # of the goods at the node
    failure_days: float


class Lot:
    units: float
    born: int
    first: int  # its collection arc
    second: int  # its onward arc
    node: int
    stage: int
    due: int
    next: int


class Queue:
    units: float
    head: int
    tail: int


class Case:
    cost: float
    recovered: float


_Row = TypeVar("_Row", covariant=True)


class Table(Protocol[_Row]):
    shape: tuple[int, ...]

    @overload
    def __getitem__(self, key: int | tuple[int, int]) -> _Row: ...
    @overload
    def __getitem__(self, key: str) -> np.ndarray: ...
    def __setitem__(self, key: str, values: Any) -> None: ...
    def __len__(self) -> int: ...
    def copy(self) -> "Table[_Row]": ...


class State(NamedTuple):
    clock: Table[Clock]  # one row
    sites: Table[Site]
    operations: Table[Operation]
    nodes: Table[Node]  # [N + K]
    markets: Table[Market]  # [K]
    arcs: Table[Arc]
    lanes: Table[Lane]  # the rows of `Arcs.lane_capacity`, and one without a limit
    parts: Table[Part]  # of production, and then of the benches
    lists: Ints  # see below
    is_open: np.ndarray  # [S, T]
    node_plan: Table[NodePlan]  # [day from the plan's start, N]
    arc_plan: Table[ArcPlan]  # [day from the plan's start, column]
    market_plan: Table[MarketPlan]  # [day from the plan's start, K]
    calendar: Table[Due]  # [N + K, day]; the last day stands for all later ones
    diary: Table[MarketDay]  # [day, K]
    price: Floats  # [K, T]
    outlook: Floats  # [day from today], where one node's stock is projected
    transit_luck: Floats  # equally likely factors on a lane's days
    unfilled: Floats  # [K, day of the order]; the opening backlog comes first
    expected: Floats  # [K, day], claims from the units sold
    ageing: Floats  # [product or bad batch, age], the share that claims on that day
    batches: Table[Batch]  # [bad batch, N]
    bad: Floats  # [bad batch, N + K, day of landing]
    lots: Table[Lot]
    queues: Table[Queue]  # [stage, N + K]
    travelling: Table[Queue]  # [day of arrival]
    cases: Table[Case]  # [period of the claim, collection arc]
    turnarounds: Floats  # [period, country, site or product; days]


SOURCES, MARKETS, WAYS, PLANNED, OUTLETS, RANKED, USERS, UPSTREAM, SITES = LISTS = range(9)
"""The rows of `State.lists`.

SOURCES   the arcs for goods, by destination, the cheapest first
MARKETS   the market nodes, those with the lowest margin first
WAYS      the arcs for claims, by origin, the cheapest first
PLANNED   the plan's arcs, by column
OUTLETS   the columns of the plan's arcs for goods, by origin
RANKED    the site nodes, by site, the highest priority first
USERS     the rows of `parts` for production, by part, the highest margin on a unit of it first
UPSTREAM  the site nodes, each before those that supply it
SITES     the sites, each before those that it supplies
"""


def table(row: type[_Row], *shape: int) -> Table[_Row]:
    """Rows of zeros."""
    return np.zeros(shape, _dtype(row))  # type: ignore[arg-type]


def collect(rows: Any, first: str, last: str) -> dict[str, Floats]:
    """A run of tallies, which start again at zero."""
    fields = rows.dtype.names
    names, start = fields[fields.index(first) : fields.index(last) + 1], rows.dtype.fields[first][1]
    tallies = np.ndarray((len(rows), len(names)), np.float64, rows, start * bool(len(rows)), (rows.itemsize, 8))
    collected = dict(zip(names, tallies.T.copy(), strict=True))
    tallies[:] = 0
    return collected


@cache
def _dtype(row: type) -> np.dtype:
    kinds = {int: np.int64, float: np.float64, bool: np.bool_}
    fields = [(name, kinds.get(kind, kind)) for name, kind in row.__annotations__.items()]
    return np.dtype((np.record, np.dtype(fields, align=True)))
