"""A sentence for each default that bears on the results."""

import numpy as np
from pydantic import BaseModel

from scenarios.network import Network
from scenarios.resolve.scope import Scope
from scenarios.table import listing


def defaults_applied(scope: Scope, network: Network) -> tuple[str, ...]:
    return (*_of_settings(network), *_of_tables(scope, network), *scope.defaults, *_of_state(scope, network))


def _of_settings(network: Network) -> list[str]:
    settings, said = network.settings, []
    if settings.periods is None:
        said.append(f"Without the setting periods, the horizon ends with the tables' last period, {network.periods}.")
    if "period_days" not in settings.model_fields_set:
        said.append(f"A period has {settings.period_days} days.")
    if settings.solver.gap is None:
        said.append(f"A plan is accepted within {settings.gap * 100:g}% of the optimum.")
        if network.arcs.days[network.arcs.supply].any() and settings.rules != "paper":
            said.append("With days between sites, a large plan may be proved only to 1%. Set solver.gap to insist.")
    for name in ("uncertainty", "execution"):
        if unset := _unset(getattr(settings, name)):
            said.append(f"These {name} settings have their defaults: {', '.join(unset)}.")
    return said


def _unset(section: BaseModel) -> list[str]:
    unset = [(name, value) for name, value in section if name not in {*section.model_fields_set, "policy"}]
    return [
        f"{name} {('yes' if value else 'no') if isinstance(value, bool) else f'{value:g}'}" for name, value in unset
    ]


def _of_tables(scope: Scope, network: Network) -> list[str]:
    products, sites, said = network.products, network.sites, []
    every, operations = np.arange(len(products.names)), network.operations
    is_sold = (products.level == 0) | np.isin(every, network.market_product)

    def add(sentence: str, names: tuple[str, ...], which: np.ndarray | np.bool_) -> None:
        if which.any():
            said.append(sentence.replace("{}", listing(names[at] for at in np.flatnonzero(which))))

    add(
        "Without shortage_cost, the plan must meet all demand for {}; in the twin a lost sale costs "
        f"{network.settings.execution.lost_sale_multiple:g} times the product's value or full cost, whichever is more.",
        products.names,
        np.isinf(products.shortage_cost) & is_sold & ~np.isin(every, network.market_product[network.is_optional]),
    )
    add(
        "Without backlog_cost or late_delivery_cost, waiting is next to free for {}: in the twin an order waits up to "
        f"{network.settings.execution.patience_days} days rather than come from a dearer source.",
        products.names,
        is_sold
        & (products.backlog_cost + products.late_delivery_cost == 0)
        & (network.settings.execution.patience_days > 0),
    )
    returned = np.isin(every, network.market_product[network.returns.any(axis=1)])
    lawless = np.array([law is None for law in products.laws]) & is_sold & ~returned
    add("Without a failure law or returns, nothing comes back of {}.", products.names, lawless)
    limited = operations.site[np.isfinite(operations.capacity).any(axis=1)]
    unlimited = np.isinf(sites.capacity).all(axis=1) & ~np.isin(np.arange(len(sites.names)), limited)
    add("Capacity is unlimited at {}.", sites.names, unlimited)
    if "existing" not in scope.table("sites").columns and not sites.existing.any():
        said.append("No site is open before period 1.")
    if not network.arcs.days.any() and "days" not in scope.table("lanes").columns:
        said.append("Without days or km_per_day on the lanes, goods arrive on the day that they are sent.")
    if "tariffs" not in scope.tables and len(network.countries) > 1 and not network.arcs.duty.any():
        said.append("Without tariffs, no duty is paid.")
    return said


def _of_state(scope: Scope, network: Network) -> list[str]:
    said = []
    if network.state.in_transit is None and network.arcs.days.any():
        said.append("Without an in_transit table, day 0 starts with a filled pipeline.")
    if "installed_base" not in scope.tables and any(network.products.laws):
        said.append("Without an installed_base table, only units sold from day 0 on come back.")
    return said
