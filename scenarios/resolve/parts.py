"""The bill of materials."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np

from scenarios.changes import changed_rows
from scenarios.network import Flags, Floats, Ints
from scenarios.resolve.scope import Scope
from scenarios.resolve.wildcards import BLANK, NAME, join
from scenarios.table import Table, show

USES = ("production", "repair", "remanufacture")
Line = tuple[str, int, int]  # a use, a product and a component


@dataclass(frozen=True, eq=False)
class Recipes:
    """The lines of the bill for one kind of work."""

    product: Ints
    component: Ints
    quantity: Floats

    def at(self, work: Flags) -> tuple[Ints, Ints, Floats]:
        """For work [S, P], each line that it needs: its pair of site and product, that of its part, and how many."""
        pair, products = np.flatnonzero(work), work.shape[1]
        at, line = join(pair % products, self.product, "pairs of site and part")
        return pair[at], pair[at] - self.product[line] + self.component[line], self.quantity[line]

    def with_wholes(self, products: Flags) -> Flags:
        """These products [P], and all that contain them."""
        found = products.copy()
        while not found[wholes := self.product[found[self.component]]].all():
            found[wholes] = True
        return found


@dataclass(frozen=True, eq=False)
class Bill:
    production: Recipes
    repair: Recipes
    remanufacture: Recipes
    level: Ints  # [P]

    @property
    def is_component(self) -> Flags:
        return self.level > 0


def resolve_bill(scope: Scope) -> Bill:
    table = scope.table("bom")
    table = table.with_column("use", np.where(table.stated("use"), table["use"], USES[0]))
    for change in [change for change in scope.settings.changes if change.table == "bom"]:
        table = changed_rows(change, table, scope.findings)
    lines = _lines(scope, table)
    level = _levels(scope, table, lines)
    if scope.is_paper and lines:
        scope.not_in_paper(table.source)

    def recipes(use: str) -> Recipes:
        used = not scope.is_paper and "bom" not in scope.findings.spoiled
        own = [(*line[1:], count) for line, (count, _) in sorted(lines.items()) if used and line[0] == use and count]
        product, component, quantity = np.array(own, dtype=float).reshape(-1, 3).T
        return Recipes(product.astype(np.int64), component.astype(np.int64), quantity)

    return Bill(recipes("production"), recipes("repair"), recipes("remanufacture"), level)


def _lines(scope: Scope, table: Table) -> dict[Line, tuple[float, int]]:
    """Each line's quantity and row. Rows with the same keys add up, and a named product goes before a blank."""
    product, part = (scope.products.key(table, name, 0, scope.findings) for name in ("product", "component"))
    finished = np.setdiff1d(np.arange(len(scope.products)), part.code[part.level == NAME]).tolist()
    quantity, uses = _parts_for_one(scope, table), table["use"]
    lines: dict[Line, tuple[float, int]] = {}
    repeats = np.zeros(len(table), dtype=bool)
    for level in (BLANK, NAME):
        own: dict[Line, tuple[float, int]] = {}
        for row in np.flatnonzero((product.level == level) & (part.level == NAME)).tolist():
            for whole in finished if level == BLANK else [int(product.code[row])]:
                line = uses[row], whole, int(part.code[row])
                repeats[row] |= line in own
                own[line] = own.get(line, (0.0, row))[0] + quantity[row], row
        lines |= own
    scope.findings.suspect(
        table, "component", repeats, lambda row: "an earlier row has the same keys. They are added up."
    )
    return lines


def _parts_for_one(scope: Scope, table: Table) -> Floats:
    """The quantity for one unit, with the parts that are spoilt on the way."""
    bills = list(zip(table["product"], table["use"], strict=True))
    with_base = {bill for bill, base in zip(bills, table.filled("base_quantity"), strict=True) if base != 1}
    lacks_base = ~table.stated("base_quantity") & np.array([bill in with_base for bill in bills], dtype=bool)
    why = "it is blank, so this quantity is for one unit, unlike the product's other rows. Write it in every row."
    scope.findings.suspect(table, "base_quantity", lacks_base, lambda row: why)
    return table.filled("quantity") / table.filled("base_quantity") * (1 + table.filled("scrap_pct") / 100)


def _levels(scope: Scope, table: Table, lines: dict[Line, tuple[float, int]]) -> Ints:
    users: dict[int, dict[int, int]] = {}
    for (_, product, component), (_, row) in lines.items():
        users.setdefault(component, {})[product] = row
    level = np.zeros(len(scope.products), dtype=np.int64)
    try:
        for component in TopologicalSorter(users).static_order():
            level[component] = 1 + max((level[user] for user in users.get(component, ())), default=-1)
    except CycleError as error:
        circle = error.args[1]
        chain = " needs ".join(show(scope.products.labels[product]) for product in circle)
        where = table.cell(users[circle[-1]][circle[-2]], "component")
        scope.findings.problem(f"{where}: {chain}, which is a circle. Delete one of its rows.", table.name)
        level[list(users)] = 1
    return level
