"""`twin baseline`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reports.folder import plain
from reports.results import Results
from reports.wording import count, listing, percent, whole
from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.history.rates import Rates
from scenarios.history.shipments import History, history_of
from scenarios.resolve import network_of
from scenarios.table import Findings, Note, Table
from twin.history.activity import Activity, activity_of
from twin.history.books import books_of, reconcile
from twin.history.costing import Statement, flow_costs, ledger_of, statement_of
from twin.history.savings import rival_of, savings_of
from twin.history.violations import violations_of
from twin.studies.session import CaseLike, ScenarioLike, Session

_RATE_TABLES = ("sites", "operations", "lanes", "tariffs")


def baseline(
    case: CaseLike,
    *,
    scenario: ScenarioLike = None,
    gap: float | None = None,
    out: str | Path | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """Cost the case's `shipments` as they ran, hold that against the books, and find what a plan would have saved.

    The results' `case` is the completed one: it has the demand and lanes that were derived from the shipments.
    """
    saving: dict[str, Any] = {"out": out, "report": report, "overwrite": overwrite, "progress": progress}
    with Session("baseline", case, {}, scenario=scenario, gap=gap, **saving) as session:
        findings, tables = Findings(), session.case._tables
        with session.doing("Costing history"):
            history, rates = _read(session.case, findings)
            activity = activity_of(history, rates)
            books = books_of(tables.get("actual_costs", Table.empty("actual_costs")), history, activity, findings)
            statement = statement_of(activity, session.network)
            violations = violations_of(history, activity, statement.co2_t)
        with session.doing("Planning the same deliveries"):
            if not isinstance(rival := rival_of(session.case, activity, violations), str):
                statement = statement_of(activity, rival.problem.network)  # which may value stock otherwise
            ledger = ledger_of(activity, statement)
            savings = savings_of(rival, activity, statement, ledger)
        reconciliation, causes = reconcile(activity, statement, ledger, books, tables["lanes"].is_derived)
        violations = _named(violations, rates, site="site", to="to")
        session.summary["notes"] += [str(notice) for notice in findings.notices if isinstance(notice, Note)]
        session.warn(*findings.notices, *_cautions(session.case, activity, violations), *savings.warnings)
        own = {
            "reconciliation": reconciliation,
            "causes": causes,
            "violations": violations,
            "history_flows": _history_flows(activity, statement),
            "history_costs": _named(ledger, rates, place="place")[["component", "place", "period", "cost"]],
        }
        about: dict[str, Any] = {"periods": history.periods, "first_period": history.first + 1, "lines": history.lines}
        about |= {"settings": session.summary["settings"] | {"start_date": plain(history.calendar.start)}}
        about |= {"defaults": _defaults(activity)} | ({"baseline_co2_t": statement.co2_t} if statement.co2_t else {})
        return session.finish(about | savings.summary, own | savings.tables)


def _read(case: Case, findings: Findings) -> tuple[History, Rates]:
    tables, settings, horizon = case._tables, case.settings, network_of(case).periods
    if not len(tables.get("shipments", ())):
        raise InputError(
            "The case has no shipments. Add a table shipments with date or period, from, to, product and quantity. "
            "Without history, `twin plan` says what it saves against keeping today's sites."
        )
    rates = Rates(settings, tables, horizon)
    history = history_of(tables["shipments"], settings, rates.places, rates.names, horizon, findings)
    timed = [name for name in _RATE_TABLES if name in tables and tables[name].stated("period").any()]
    if history.periods > horizon and timed:
        raise InputError(
            f"{tables['shipments'].source}: it runs to period {history.periods}, and {tables[timed[0]].source} gives "
            f"values by period only up to {horizon}. Raise the setting periods, or delete the later lines."
        )
    return history, Rates(settings, tables, history.periods)


def _named(table: pd.DataFrame, rates: Rates, **places: str) -> pd.DataFrame:
    """With names for the numbers of places and products, and periods counted from 1."""
    labels = dict.fromkeys(places, rates.places.labels) | (
        {"product": rates.names.labels} if "product" in table else {}
    )
    names = {
        key: np.array([*given, ""], dtype=object)[table[key].fillna(-1).to_numpy(int)] for key, given in labels.items()
    }
    return table.assign(**names, period=table["period"] + 1).rename(columns=places)


def _history_flows(activity: Activity, statement: Statement) -> pd.DataFrame:
    flows, costs = activity.flows, flow_costs(activity, statement)
    table = flows[["origin", "destination", "mode", "product", "period", "quantity"]].assign(
        mode=flows["lane_mode"].where(flows["lane_mode"] != "", flows["mode"]),
        transport_cost=costs["transport"],
        duty=costs["duty"],
        freight_cost=flows["billed"].where((flows["billed_units"] != 0) | (flows["billed"] != 0)),
    )
    table.insert(3, "direction", np.where(flows["is_return"], "return", "forward"))
    return _named(table, activity.rates, origin="from", destination="to")


def _cautions(case: Case, activity: Activity, violations: pd.DataFrame) -> list[str]:
    cautions, flows, network = [], activity.flows, network_of(case)
    for kind, rows in violations.groupby("kind", sort=False):
        where = (rows["site"] + " to " + rows["to"]).str.removeprefix(" to ").str.removesuffix(" to ")
        where = rows["mode"] + " from " + where if kind == "missing mode" else where
        cautions.append(f"In history, {kind}: {listing(where.unique()) or 'in all'}. See violations.csv.")
    if flows["unpriced"].any():
        lanes = count(len(flows[flows["unpriced"]].groupby(["origin", "destination"])), "lane")
        cautions.append(f"The case has no rate for {lanes} that history used: the freight paid counts, or an estimate.")
    if (flows["billed_units"] != 0).any() and (unbilled := (flows["quantity"] - flows["billed_units"]).sum()) > 1e-6:
        cautions.append(
            f"{percent(unbilled / flows['quantity'].sum())} of the units shipped have no freight_cost, so their "
            "freight is the model's estimate. Where one bill covers several lines, write 0 on the others."
        )
    if flows["guessed"].any():
        lanes = count(len(flows[flows["guessed"]].groupby(["origin", "destination"])), "lane")
        cautions.append(
            f"On {lanes} with several modes the shipments name none of them, so the plain lane counts, or the mode "
            "nearest to the freight paid, or the cheapest. Add a column mode."
        )
    if (opened := activity.running.any(axis=1) & ~activity.was_open).any():
        cautions.append(
            f"History used {listing(np.array(activity.rates.sites.names)[opened])}, which the case does not mark as "
            "existing. Each counts as opened, at its opening_cost, when it was first used."
        )
    if not flows["is_return"].any() and (network.returns.any() or any(network.products.laws)):
        cautions.append(
            "The shipments hold no returns, so neither the baseline nor its plan has any. Add them as lines from a "
            "market, or a site may look spare that repairs keep busy."
        )
    delivered, demand = flows["quantity"][flows["end"] < 0].sum(), network.demand[:, : activity.rates.periods].sum()
    if abs(delivered - demand) > 0.01 * demand > 0:
        cautions.append(
            f"History delivered {whole(delivered)} units, {percent(delivered / demand)} of the case's demand over as "
            "many periods. The saving is for history's deliveries; `twin plan` plans for the demand."
        )
    return cautions


def _defaults(activity: Activity) -> list[str]:
    today = [name for name, runs in zip(activity.rates.sites.names, activity.running[:, -1], strict=True) if runs]
    return [
        f"Today's sites are those that exist or shipped: {listing(today, 30)}. Idle ones are paid for too.",
        "A plant made what it shipped. A site's stock is the least that its shipments allow.",
        *["Where duty goes by origin, a site sends on the mix of origins that it received."]
        * bool(activity.rates.tariffs.origins(()).asked.any()),
        "History and plan have the same deliveries and returns, lose no sale, and are not discounted.",
        "The plan knows all demand beforehand and holds no safety stock, so its saving is the most that could be had.",
    ]
