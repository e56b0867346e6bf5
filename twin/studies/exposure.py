"""What outages cost, alone and in pairs, against the same futures undisturbed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import chain, combinations, islice

import numpy as np
import pandas as pd

from reports.findings.knock_on import KEYS
from reports.spool import LazyTables
from scenarios.network import Floats, Network
from twin.running.packing import Tables
from twin.studies.cautions import warn_of_failures
from twin.studies.cover import Cover
from twin.studies.margins import columns_of
from twin.studies.outages import Outage, scheduled_incidents, struck
from twin.studies.records import unserved
from twin.studies.session import Session
from twin.studies.statistics import Estimate, estimate
from twin.studies.survival import survival
from twin.studies.trials import Setup, identity, run_trials
from twin.world.plan import Baseline

_WEEK = 7
_DIP = 0.01  # a fill rate this far below the undisturbed one has not recovered
_CALM_DAYS = 14
_RIPPLE = 0.25  # of all the units missed
_PAIRED_SITES = 20
_CONFIRMED_PAIRS = 3


def exposure(
    session: Session, setups: Sequence[Setup], undisturbed: Sequence[LazyTables], outages: Sequence[Outage]
) -> Tables:
    """`setups` holds the static policy and, unless that is all, the one that replans; `undisturbed` their outcomes.

    The second may have fewer futures. The two are then compared on those that they share.
    """
    static, outcomes, shared = setups[0], dict[str, LazyTables](), undisturbed[-1].rows("replications")
    for setup, usual in zip(setups, undisturbed, strict=True):
        trials = {
            _label(setup, one): replace(setup, network=struck(setup.network, one)) for one in outages if one.matters
        }
        futures = range(usual.rows("replications"))
        outcomes |= run_trials(session, trials, futures, f"Taking each out under {setup.policy_name}")
    if outcomes:
        warn_of_failures(session, pd.concat([tables["replications"] for tables in outcomes.values()]))
    rows, service = [], [_service("", tables, shared) for tables in undisturbed]
    for outage in outages:
        damaged = [outcomes[_label(setup, outage)] for setup in setups] if outage.matters else undisturbed[:1]
        rows.append(_damage(outage, damaged, undisturbed))
        service += [_service(outage.name, tables, shared) for tables in damaged if outage.matters]

    names = pd.DataFrame({"site": [outage.name for outage in outages], "type": [outage.type for outage in outages]})
    lasts = survival(session, static.network, static.baseline, outages)
    table = pd.concat([names, lasts, pd.DataFrame(rows, dtype=float)], axis=1)
    table["in_plan"] = [outage.may_matter for outage in outages]
    order = ["in_plan", _harm(undisturbed[0]), "survival_days"]
    table = table.sort_values(order, ascending=[False, False, True], kind="stable", ignore_index=True)
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    spread = [_knock_on(one, outcomes[_label(static, one)], undisturbed[0]) for one in outages if one.matters]
    spread = [rows for rows in spread if len(rows)] or [pd.DataFrame(columns=KEYS).assign(lost_units=0.0)]
    tables = {"service": service, "knock_on": spread}
    return {"exposure": table} | {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}


def worst_pairs(session: Session, static: Setup, undisturbed: LazyTables, outages: Sequence[Outage]) -> pd.DataFrame:
    """Every pair of running sites, priced by LP, and the worst few in the twin."""
    load = _worth_sent(static.network, static.plan.solution.flow)
    sites = [outage for outage in outages if outage.matters and outage.type not in ("country", "border")]
    if len(sites) > _PAIRED_SITES:
        session.warn(f"Pairs of outages were sought among the {_PAIRED_SITES} busiest of {len(sites)} running sites.")
        sites = sorted(sites, key=lambda outage: -load[outage.disruption.sites].sum())[:_PAIRED_SITES]
    pairs = list(combinations(sites, 2))
    table = pd.DataFrame([(a.name, b.name) for a, b in pairs], columns=["first", "second"])
    table["screened_extra_cost"] = _screen(session, static, pairs)
    table = table.sort_values("screened_extra_cost", ascending=False, kind="stable")

    worst = table.index[:_CONFIRMED_PAIRS]
    trials = {
        _label(static, *pairs[row]): replace(static, network=struck(static.network, *pairs[row])) for row in worst
    }
    outcomes = run_trials(session, trials, range(len(undisturbed["replications"])), "Confirming the worst pairs")
    rows = [
        paired(tables, undisturbed) | {"lost_units": _more_lost(tables, undisturbed)} for tables in outcomes.values()
    ]
    columns = [*paired(undisturbed, undisturbed), "lost_units"]
    table = table.join(pd.DataFrame(rows, worst, columns, dtype=float))
    return table.sort_values(_harm(undisturbed), ascending=False, kind="stable", ignore_index=True)


def _worth_sent(network: Network, flow: Floats) -> Floats:
    """What each site [S] sends, by value where there is one: a supplier's screws are no match for a plant's engines."""
    origin, value = network.arcs.origin[network.arcs.goods], network.products.value
    worth = flow[network.arcs.goods].sum(axis=1) * (value[network.nodes.product[origin]] if value.all() else 1)
    return np.bincount(network.node_site[origin], worth, len(network.sites.names)).astype(float)


def paired(damaged: LazyTables, undisturbed: LazyTables, cost_prefix: str = "") -> Estimate:
    """The extra cost and, in a case with prices, the lost profit, each with its interval."""
    columns = columns_of("extra_cost", estimate(_more(damaged, undisturbed, "total_cost")), cost_prefix)
    if _harm(damaged) == _harm(undisturbed) == "lost_profit":
        columns |= columns_of("lost_profit", estimate(_worse(damaged, undisturbed)))
    return columns


def _harm(tables: LazyTables) -> str:
    """The column that ranks."""
    return "lost_profit" if "profit" in tables["replications"] else "extra_cost"


def _worse(damaged: LazyTables, undisturbed: LazyTables) -> Floats:
    if _harm(damaged) == "lost_profit":
        return _more(undisturbed, damaged, "profit")
    return _more(damaged, undisturbed, "total_cost")


def _label(setup: Setup, *outages: Outage) -> str:
    return f"{setup.policy_name} without " + " and ".join(f"{outage.type} {outage.name}" for outage in outages)


def _more(damaged: LazyTables, undisturbed: LazyTables, measure: str, table: str = "replications") -> Floats:
    return damaged[table][measure].to_numpy() - undisturbed[table][measure].to_numpy()


def _more_lost(damaged: LazyTables, undisturbed: LazyTables) -> float:
    return float((unserved(damaged["replications"]) - unserved(undisturbed["replications"])).mean())


def _damage(outage: Outage, damaged: Sequence[LazyTables], undisturbed: Sequence[LazyTables]) -> Estimate:
    """Each policy's damage is measured against its own undisturbed futures."""
    (hit, usual), *others = zip(damaged, undisturbed, strict=False)
    harm, cost = _worse(hit, usual), _more(hit, usual, "total_cost")
    won = saved = np.array([np.nan])
    for replanned, its_usual in others:
        shared = replanned.rows("replications")
        won = harm[:shared] - _worse(replanned, its_usual)
        saved = cost[:shared] - _more(replanned, its_usual, "total_cost")
    return {
        **paired(hit, usual, "extra_cost_"),
        "lost_units": _more_lost(hit, usual),
        "late_claims": _more(hit, usual, "late_claims", "effort").mean(),
        "recovery_days": _recovery_days(outage, hit, usual),
        "extra_cost_replanned": cost.mean() - saved.mean(),
        **{f"{_harm(usual)}_replanned": harm.mean() - won.mean()},
        **columns_of("won_back", estimate(won)),
        **hit["replications"].filter(["fill_rate", "served_share"]).mean(),
    }


def _knock_on(outage: Outage, damaged: LazyTables, undisturbed: LazyTables) -> pd.DataFrame:
    """The means over the futures. Sales are lost undisturbed too, so a future counts no more than the outage added."""
    rows = damaged["knock_on"]
    rows = rows[rows["disruption"] == outage.disruption.name].astype({"lost_units": float})
    added = (unserved(damaged["replications"]) - unserved(undisturbed["replications"])).clip(lower=0)
    share = (added / rows.groupby("replication")["lost_units"].sum()).clip(upper=1)
    rows["lost_units"] *= rows["replication"].map(share) / len(added)
    return rows[rows["lost_units"] > 0].groupby(KEYS, as_index=False)["lost_units"].sum()


def _daily(tables: LazyTables, first: int | None = None) -> Floats:
    """The units ordered and filled at once [2, day], over all futures or the first few."""
    days = tables.rows("daily") // tables.rows("replications")
    futures = (part[["ordered", "filled_at_once"]].to_numpy().reshape(-1, days, 2) for part in tables.parts("daily"))
    return reduce(np.add, islice(chain.from_iterable(futures), first)).T


def _recovery_days(outage: Outage, damaged: LazyTables, undisturbed: LazyTables) -> float:
    """Days from the outage's start until the fill rate is back: 0 without a dip, NaN if the horizon comes first.

    It is back before the first calm weeks after the outage that only ripples follow. Those are the operator's.
    """
    (ordered, filled), usual = _daily(damaged), _daily(undisturbed)[1]
    missed, week = usual - filled, np.ones(_WEEK)
    lasting = np.convolve(missed, week)[: len(missed)] > _DIP * np.convolve(ordered, week)[: len(missed)]
    start = outage.disruption.start_day or 0
    back, felt_until = start, start + outage.disruption.days + outage.lag_days
    dips = missed * (lasting & (missed > _DIP * ordered))
    for day in np.flatnonzero(dips).tolist():
        if day > max(felt_until, back + _CALM_DAYS) and dips[day:].sum() < _RIPPLE * dips.sum():
            break
        back = day + 1
    return np.nan if back == len(missed) else float(back - start)


def _service(name: str, tables: LazyTables, futures: int) -> pd.DataFrame:
    daily = _daily(tables, futures)
    weeks = np.arange(0, daily.shape[1], _WEEK)
    ordered, filled = np.add.reduceat(daily, weeks, axis=1)
    fill_rate = np.where(ordered > 0, filled / np.maximum(ordered, 1e-30), np.nan)
    policy = tables["replications"]["policy"].iloc[0]
    return pd.DataFrame({"site": name, "policy": policy, "day": weeks, "fill_rate": fill_rate})


def _screen(session: Session, static: Setup, pairs: Sequence[tuple[Outage, ...]]) -> Floats:
    """What each pair adds to the cost of the flows."""
    if not pairs:
        return np.zeros(0)
    groups, turns = [(), *pairs], pairs[0][0]
    tasks = {"LP without " + " and ".join(outage.name for outage in group): n for n, group in enumerate(groups)}
    shared = (static.network, static.baseline, groups, turns)
    outcomes = session.runner.map(
        _rerouted_cost, shared, tasks, study=identity(session, shared), label="Screening pairs"
    )
    costs = np.array([tables["cost"]["cost"].item() for tables in outcomes])
    return costs[1:] - costs[0]


def _rerouted_cost(shared: tuple[Network, Baseline, Sequence[tuple[Outage, ...]], Outage], number: int) -> Tables:
    network, baseline, groups, like = shared
    turns, *outages = (outage.incident(round(outage.disruption.days)) for outage in (like, *groups[number]))
    cost = Cover(network, baseline, turns.start, scheduled_incidents(network)).cost(outages, turns)
    return {"cost": pd.DataFrame({"cost": [cost]})}
