"""How things stand on day 0."""

import numpy as np

from scenarios.changes import changed_rows
from scenarios.limits import check_size
from scenarios.network import Floats, Project, Sites, State
from scenarios.resolve.names import Names
from scenarios.resolve.scope import Scope
from scenarios.resolve.wildcards import BLANK, NAME, UNKNOWN
from scenarios.table import Table, show


def resolve_state(scope: Scope, sites: Sites, stock: Floats) -> State:
    def at_markets(name: str) -> Floats:
        markets = scope.places.markets
        return _by_day(scope, _changed(scope, name, markets), "market", markets, "age_days")

    in_transit = _changed(scope, "in_transit", scope.places.sites)
    return State(
        stock=stock,
        in_transit=_in_transit(scope, in_transit, sites) if "in_transit" in scope.tables else None,
        backlog=at_markets("backlog"),
        open_claims=at_markets("open_claims"),
        installed_base=at_markets("installed_base"),
        projects=_projects(scope, scope.table("projects"), sites),
    )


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


def _in_transit(scope: Scope, table: Table, sites: Sites) -> Floats:
    key = scope.places.sites.key(table, "to", 0, scope.findings)
    if "sites" not in scope.findings.spoiled:
        scope.findings.cells(
            table,
            "to",
            (key.level == NAME) & sites.is_plant[key.code],
            lambda row: f"{show(table['to'][row])} is a plant, and only warehouses hold stock. Name a warehouse.",
        )
    horizon = scope.periods * scope.settings.period_days
    scope.findings.suspect(
        table,
        "arrival_day",
        table["arrival_day"] >= horizon,
        lambda row: f"it arrives after the last day, {horizon - 1}.",
    )
    return _by_day(scope, table, "to", scope.places.sites, "arrival_day")


def _by_day(scope: Scope, table: Table, column: str, places: Names, day_column: str) -> Floats:
    """Quantities [place, product, day]. Rows add up, and a blank key gives the quantity to each place or product."""
    if not len(table):
        return np.zeros((len(places), len(scope.products), 1))
    place = places.key(table, column, 0, scope.findings)
    product = scope.products.key(table, "product", 1, scope.findings)
    first = table.filled(day_column).astype(np.int64)
    last = first
    if "oldest_days" in table.columns:
        last = np.where(table.stated("oldest_days"), table.filled("oldest_days"), first).astype(np.int64)
        scope.findings.cells(
            table,
            "oldest_days",
            last < first,
            lambda row: f"{last[row]} is less than age_days, {first[row]}. Swap them.",
        )
    days = int(max(last.max(), first.max())) + 1
    check_size(places=len(places), products=len(scope.products), **{f"days in {table.source}": days})
    result = np.zeros((len(places), len(scope.products), days))
    daily = table.filled("quantity") / np.maximum(last - first + 1, 1)
    known = (place.level != UNKNOWN) & (product.level != UNKNOWN)
    single = known & (place.level == NAME) & (product.level == NAME) & (first == last)
    np.add.at(result, (place.code[single], product.code[single], first[single]), daily[single])
    for row in np.flatnonzero(known & ~single):
        where, what = (slice(None) if key.level[row] == BLANK else key.code[row] for key in (place, product))
        result[where, what, first[row] : last[row] + 1] += daily[row]
    return result


def _projects(scope: Scope, table: Table, sites: Sites) -> tuple[Project, ...]:
    if not len(table):
        return ()
    key, findings = scope.places.sites.key(table, "site", 0, scope.findings), scope.findings
    periods = np.ceil(table.filled("ready_day") / scope.settings.period_days).astype(int)
    capacity = table.filled("capacity")
    projects: dict[int, Project] = {}
    for row in np.flatnonzero((key.level == NAME) & table.stated("kind")).tolist():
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
