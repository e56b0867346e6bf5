"""How things stand on day 0."""

from dataclasses import dataclass

import numpy as np

from scenarios.changes import changed_rows
from scenarios.limits import check_size
from scenarios.network import Flags, Floats, Ints, Project, Sites
from scenarios.resolve.names import PLANT, TYPES, Names
from scenarios.resolve.scope import Scope
from scenarios.resolve.wildcards import NAME
from scenarios.table import Table, show


@dataclass(frozen=True, eq=False)
class Lots:
    """The rows of a state table, with a lot for each place and product that a blank key stands for."""

    source: str
    pair: Ints  # the site or market * P + the product
    quantity: Floats
    first_day: Ints
    last_day: Ints

    def by_day(self, node: Ints, nodes: int) -> Floats:
        """Quantities [node, day], given the node of each lot."""
        days = int(self.last_day.max(initial=0)) + 1
        check_size(**{"pairs of place and product": nodes, f"days in {self.source}": days})
        result, single = np.zeros((nodes, days)), self.first_day == self.last_day
        np.add.at(result, (node[single], self.first_day[single]), self.quantity[single])
        for at in np.flatnonzero(~single):
            first, last = self.first_day[at], self.last_day[at]
            result[node[at], first : last + 1] += self.quantity[at] / (last - first + 1)
        return result


def lots_at_markets(scope: Scope, name: str) -> Lots:
    markets = scope.places.markets
    return _lots(scope, _changed(scope, name, markets), "market", markets, "age_days")


def lots_in_transit(scope: Scope, holds: Flags, is_component: Flags) -> Lots:
    """`holds` [S, P] says where goods may be kept."""
    sites, table, findings = scope.places.sites, scope.table("in_transit"), scope.findings
    site, product = sites.key(table, "to", 0, findings), scope.products.key(table, "product", 1, findings)
    if not findings.spoiled & {"sites", "bom"}:
        may_hold = np.where(product.level == NAME, holds[site.code, product.code], holds[site.code].any(axis=1))
        findings.cells(
            table,
            "to",
            (site.level == NAME) & ~may_hold,
            lambda row: (
                f"{show(table['to'][row])} is a {TYPES[scope.site_types[site.code[row]]]}, and "
                f"{who_holds(is_component)}. Name a warehouse."
            ),
        )
    table, horizon = _changed(scope, "in_transit", sites), scope.periods * scope.settings.period_days
    findings.suspect(
        table,
        "arrival_day",
        table["arrival_day"] >= horizon,
        lambda row: f"it arrives after the last day, {horizon - 1}.",
    )
    return _lots(
        scope, table, "to", sites, "arrival_day", holds & ~(scope.is_paper & (scope.site_types == PLANT))[:, None]
    )


def who_holds(is_component: Flags) -> str:
    return "only warehouses hold stock" + ", besides the components at plants" * bool(is_component.any())


def _changed(scope: Scope, name: str, places: Names) -> Table:
    """The table after the changes in force. Blank keys are spelled out first, so that a change can pick among them."""
    table = scope.table(name)
    changes = [change for change in scope.settings.changes if change.table == name]
    for column, names in zip(table.schema.keys, (places, scope.products), strict=True) if changes else ():
        copies = np.where(table.stated(column), 1, len(names))
        spelled = [label for cell in table[column] for label in ([cell] if cell else names.labels)]
        table = table.take(np.repeat(np.arange(len(table)), copies)).with_column(column, np.array(spelled, object))
    for change in changes:
        table = changed_rows(change, table, scope.findings)
    return table


def _lots(scope: Scope, table: Table, column: str, places: Names, day_column: str, holds: Flags | None = None) -> Lots:
    first = last = table.filled(day_column).astype(np.int64)
    if "oldest_days" in table.columns:
        last = np.where(table.stated("oldest_days"), table.filled("oldest_days"), first).astype(np.int64)
        scope.findings.cells(
            table,
            "oldest_days",
            last < first,
            lambda row: f"{last[row]} is less than age_days, {first[row]}. Swap them.",
        )
    rows, noun = np.flatnonzero(table["quantity"] > 0), f"pairs of place and product in {table.source}"
    at, place = places.key(table, column, 0, scope.findings).spread(rows, noun)
    again, product = scope.products.key(table, "product", 1, scope.findings).spread(rows[at], noun)
    rows, pair = rows[at][again], place[again] * len(scope.products) + product
    if holds is not None:
        rows, pair = rows[holds.flat[pair]], pair[holds.flat[pair]]
    return Lots(table.source, pair, table["quantity"][rows], first[rows], np.maximum(first, last)[rows])


def resolve_projects(scope: Scope, sites: Sites) -> tuple[Project, ...]:
    if not len(table := scope.table("projects")):
        return ()
    key, findings = scope.places.sites.key(table, "site", 0, scope.findings), scope.findings
    periods = np.ceil(table.filled("ready_day") / scope.settings.period_days).astype(int)
    capacity = table.filled("capacity")
    projects: dict[int, Project] = {}
    idle = sites.is_supplier[key.code] & scope.is_paper
    for row in np.flatnonzero((key.level == NAME) & table.stated("kind") & ~idle).tolist():
        kind = table["kind"][row]
        projects[row] = Project(int(key.code[row]), kind, int(periods[row]), float(capacity[row] * (kind == "expand")))
    for row, project in projects.items():
        others = [other for at, other in projects.items() if at != row and other.site == project.site]
        if why := _objection(project, others, sites):
            findings.problem(f"{table.cell(row, 'kind')}: {show(sites.names[project.site])} {why}", table.name)
    findings.suspect(table, "ready_day", periods >= scope.periods, lambda row: "it takes effect after the last period.")
    return tuple(projects.values())


def _objection(project: Project, others: list[Project], sites: Sites) -> str | None:
    site, due = project.site, project.period
    opened = [other.period for other in others if other.kind == "open"]
    closed = [other.period for other in others if other.kind == "close"]
    if project.kind == "open":
        if sites.existing[site] or opened:
            return "is existing, or opens in another row. Delete the project, or set existing to no."
        if sites.forced_closed[site, due : due + 1].any():
            return "has the status closed when it is to open. Delete the project, or change the status."
    elif not sites.existing[site] and not any(period + (project.kind == "close") <= due for period in opened):
        return f"is not open when it is to {project.kind}. Set existing to yes, or add an earlier project to open it."
    elif project.kind == "close":
        if closed or sites.forced_open[site, due:].any():
            return "has the status open, or closes in another row. Delete the project, or change the status."
    elif project.capacity == 0:
        return "is to expand by nothing. Give the capacity that is added."
    elif closed or sites.forced_closed[site, due:].any():
        return "is to expand and also to close, but a site that expands stays open. Delete one of the two."
    return None
