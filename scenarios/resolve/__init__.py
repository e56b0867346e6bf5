"""From a case's tables, with their wildcards and changes, to the arrays of a `Network`.

`names`, `wildcards` and `scope` find the value of a cell. Most other files read one table each. `routing` finds what
can move where, and `checks` says what is wrong or suspect. Nothing here imports `scenarios.case`.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, Protocol

import numpy as np

from scenarios import limits
from scenarios.errors import CutOffError, InputError
from scenarios.network import Network
from scenarios.resolve import places
from scenarios.resolve.assembly import assemble_network
from scenarios.resolve.checks.defaults import defaults_applied
from scenarios.resolve.checks.suspects import warn_of_suspects
from scenarios.resolve.disruptions import report_unknown_names
from scenarios.resolve.scope import Scope
from scenarios.schema import HISTORY_TABLES, REQUIRED_TABLES
from scenarios.settings import Settings
from scenarios.table import Findings, Table


@dataclass(frozen=True, eq=False)
class Resolved:
    network: Network
    notices: tuple[str, ...]
    defaults: tuple[str, ...]


class Resolvable(Protocol):
    """A case."""

    @property
    def _resolved(self) -> Resolved: ...


def network_of(case: Resolvable) -> Network:
    """The case as arrays. It is worked out once for each case."""
    return case._resolved.network


def defaults_of(case: Resolvable) -> list[str]:
    """A sentence for each default that bears on the results."""
    return list(case._resolved.defaults)


def resolve(
    settings: Settings,
    tables: Mapping[str, Table],
    findings: Findings,
    forgiving: bool = False,
    foreseen: Table | None = None,
) -> Resolved:
    """Raises an `InputError` with every problem, those already in `findings` included.

    With `forgiving`, a cost that cannot apply is passed over with a warning, as it was when older results were made.
    The network also gets the nodes and arcs that the `foreseen` disruptions need, so that one plan serves all.
    """
    try:
        scope = replace(scope_of(settings, tables, findings), forgiving=forgiving, foreseen=foreseen)
        network = assemble_network(scope)
    except InputError as refusal:
        raise InputError(*dict.fromkeys([*findings.problems, *refusal.problems])) from None
    if findings.problems and set(findings.problems) == set(scope.cut_off):
        raise CutOffError(*dict.fromkeys(findings.problems))
    findings.raise_problems()
    warn_of_suspects(scope, network)
    _freeze(network)
    return Resolved(network, tuple(dict.fromkeys(findings.notices)), defaults_applied(scope, network))


def unknown_targets(settings: Settings, tables: Mapping[str, Table], disruptions: Table) -> list[str]:
    """The problems with the names in disruptions that have other faults, and so cannot be added to the case."""
    findings = Findings()
    with suppress(InputError):  # the case has no names to check them against
        scope = replace(scope_of(settings, tables, Findings()), findings=findings)
        report_unknown_names(scope, disruptions, scope.table("lanes")["mode"])
    return findings.problems


def scope_of(settings: Settings, tables: Mapping[str, Table], findings: Findings) -> Scope:
    """The names and periods of a case. Raises an `InputError` if there is nothing to go on with."""
    for name in REQUIRED_TABLES:
        if name not in tables and name not in findings.spoiled:
            findings.problem(f"The case has no {name} table. Add {name}.csv, or a sheet or data frame so named.", name)
    tables = {name: Table.empty(name) for name in REQUIRED_TABLES} | dict(tables)
    tables = {name: table for name, table in tables.items() if name not in HISTORY_TABLES}
    products = places.names_in(tables["products"], "product", findings)
    all_places = places.places_in(tables, findings)
    scope = Scope(settings, tables, findings, products, all_places, _periods(settings, tables, findings))
    if not (len(products) and len(all_places.sites) and len(all_places.markets)):
        raise InputError(*findings.problems)
    return scope


def _periods(settings: Settings, tables: Mapping[str, Table], findings: Findings) -> int:
    timed = [table for table in tables.values() if "period" in table.columns]
    periods = settings.periods or int(max([1, *(np.nanmax(table["period"], initial=1) for table in timed)]))
    if periods > limits.PERIODS or periods * settings.period_days > limits.HORIZON_DAYS:
        raise InputError(
            f"The case is too large: it has {periods:,} periods of {settings.period_days:,} days, and the limits are "
            f"{limits.PERIODS:,} periods and {limits.HORIZON_DAYS:,} days. Lower the setting periods."
        )
    for table in timed:
        if len(late := np.flatnonzero(table["period"] > periods)):
            findings.problem(
                f"{table.cell(late[0], 'period')}: {table['period'][late[0]]:g} is after the last period, {periods}. "
                f"Raise the setting periods, or delete the row.{table.likewise(late)}"
            )
    return periods


def _freeze(value: Any) -> None:
    """The network is shared by all who ask for it, so a write to it has to fail."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif is_dataclass(value):
        for field in fields(value):
            _freeze(getattr(value, field.name))
    elif isinstance(value, tuple) and value and is_dataclass(value[0]):
        for item in value:
            _freeze(item)
