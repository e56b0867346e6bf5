"""Claims travel in lots of one day and one route. Each lot is in one queue: at a node, or for its day of arrival."""

from twin.world.compiling import compiled
from twin.world.state import NONE, Lot, Queue, State, table


def with_room_for(s: State, more: int = 0) -> State:
    """For so many more lots, and for a day's work."""
    if (needed := lots_needed(s) + 4 * more) <= len(s.lots):
        return s
    lots, used = table(Lot, 2 * needed), s.clock["lots_used"].item()
    for name in Lot.__annotations__:
        lots[name][:used] = s.lots[name][:used]
    return s._replace(lots=lots)


@compiled
def lots_needed(s: State) -> int:
    """A day splits each lot in four at most, and one more for each arc and queue."""
    clock = s.clock[0]
    return 4 * (clock.lots_live + len(s.arcs) - clock.first_collection + 4 * len(s.nodes)) * clock.has_claims


@compiled
def new_lot(s: State, units: float, born: int, first: int, second: int) -> int:
    clock = s.clock[0]
    number = clock.free_lot
    if number == NONE:
        number = clock.lots_used
        clock.lots_used += 1
    else:
        clock.free_lot = s.lots[number].next
    clock.lots_live += 1
    lot = s.lots[number]
    lot.units, lot.born, lot.first, lot.second = units, born, first, second
    return number


@compiled
def drop(s: State, number: int) -> None:
    clock, lot = s.clock[0], s.lots[number]
    lot.units, lot.stage, lot.next = 0.0, NONE, clock.free_lot
    clock.free_lot = number
    clock.lots_live -= 1


@compiled
def move(s: State, number: int, stage: int, node: int, days: int) -> None:
    """The lot joins a node's queue, now or after so many days."""
    clock, lot = s.clock[0], s.lots[number]
    lot.stage, lot.node, lot.next = stage, node, NONE
    queue = s.queues[stage, node] if days == 0 else s.travelling[min(clock.day + days, clock.horizon)]
    lot.due = clock.day + days
    if queue.head == NONE:
        queue.head = number
    else:
        s.lots[queue.tail].next = number
    queue.tail = number
    queue.units += lot.units


@compiled
def take(s: State, queue: Queue, most: float) -> int:
    """The first lot of a queue, or the part of it that is no more than `most`."""
    number = queue.head
    lot = s.lots[number]
    if lot.units > most * (1 + 1e-12):
        lot.units -= most
        queue.units -= most
        return new_lot(s, most, lot.born, lot.first, lot.second)
    queue.head = lot.next
    queue.units = 0.0 if queue.head == NONE else queue.units - lot.units
    return number


@compiled
def detach(queue: Queue) -> int:
    """Empty a queue, and return its first lot. Each names the next."""
    first = queue.head
    queue.head, queue.units = NONE, 0.0
    return first


@compiled
def charge(s: State, number: int, unit_cost: float, recovered: float) -> None:
    """Count towards the cost of these claims, in the period in which they were made. The ledger has its own entry."""
    clock, lot = s.clock[0], s.lots[number]
    if lot.first != NONE:
        case = s.cases[max(lot.born, 0) // clock.period_days, lot.first - clock.first_collection]
        case.cost += lot.units * unit_cost * clock.discount
        case.recovered += lot.units * recovered
