"""What a baseline says."""

import pandas as pd

from reports.findings.evidence import horizon, money_of, table_of
from reports.findings.plan import stopped_early
from reports.findings.today import main_changes
from reports.kinds import PLAN_TABLES, Kind
from reports.record import Record
from reports.wording import BLANK, count, known, label, listing, percent

_TABLES = ("reconciliation", "causes", "violations", "history_flows", "history_costs", "savings", "plan_changes")


def answer(results: Record) -> list[str]:
    books = " ".join(filter(None, [_largest_difference(results), _unbilled(results), _unmatched(results)]))
    return [_cost(results), books, _saving(results), _steps(results), _violations(results)]


def details(results: Record) -> list[str]:
    summary, money = results.summary, money_of(results)
    sentences = [stopped_early(results)]
    if abs(carried := summary.get("carried_over") or 0) > 1e-6 * summary["baseline_cost"]:
        what = "spent on stock that it left behind" if carried > 0 else "drew from stock or an unrecorded source"
        how = "added to" if carried > 0 else "taken off"
        sentences.append(f"The {money.spoken(abs(carried))} that history {what} is {how} the plan's cost as well.")
    if summary.get("estimated_share"):
        share = percent(summary["estimated_share"])
        sentences.append(f"Of the plan's freight, {share} is at estimated rates: get quotes for those lanes.")
    return sentences


def key_table(results: Record) -> pd.DataFrame:
    money = money_of(results)
    table = table_of(results, "reconciliation").set_index("component")
    table = table.join(
        table_of(results, "savings").reindex(columns=["component", "optimized_cost"]).set_index("component")
    )
    rows = [
        (
            component_name(name),
            money(row["model_cost"]),
            money(row["actual_cost"]),
            money(row["difference"], signed=True),
        )
        + (money(row["optimized_cost"]),)
        for name, row in table.iterrows()
    ]
    table = table.dropna(subset="model_cost")
    totals = table[["model_cost", "actual_cost", "difference"]].sum(min_count=1)
    # Otherwise the books' total covers less than the model's.
    whole = table["difference"].notna().all() and not _reconciliation(results)["unbilled_cost"].any()
    books = (money(totals["actual_cost"]), money(totals["difference"], signed=True)) if whole else (BLANK, BLANK)
    rows.append(("Total", money(totals["model_cost"]), *books, money(results.summary["optimized_cost"])))
    cells = pd.DataFrame(rows, columns=["Component", "As it ran", "Books", "Difference", "Optimized"])
    return cells.loc[:, (cells != BLANK).any()]


def compared(results: Record) -> pd.DataFrame:
    """The components for which the books are a test of the model."""
    return _reconciliation(results).dropna(subset="difference")


def _reconciliation(results: Record) -> pd.DataFrame:
    table = table_of(results, "reconciliation")
    return table if "unbilled_cost" in table else table.assign(unbilled_cost=0.0)


def _unbilled(results: Record) -> str:
    table, money = _reconciliation(results), money_of(results)
    for row in table[(table["component"] == "transport") & table["actual_cost"].notna()].itertuples():
        paid = f"The lines' bills show {money.spoken(row.actual_cost)} of freight"
        rest = f"; the other {money.spoken(row.unbilled_cost)} is an estimate, for lines without one"
        if not known(row.difference):
            return f"{paid}{rest * bool(row.unbilled_cost)}. The rates come from those bills, so they prove nothing."
        return f"{paid}{rest}." * bool(row.unbilled_cost)
    return ""


def _unmatched(results: Record) -> str:
    table, money = _reconciliation(results), money_of(results)
    if (rows := table[table["model_cost"].isna()]).empty:
        return ""
    return (
        f"The {money.spoken(rows['actual_cost'].sum())} booked as {listing(rows['component'])} matches no component "
        f'and is not compared: write the component first, as in "handling: {rows["component"].iloc[0]}".'
    )


def component_name(name: str) -> str:
    return "CO2" if name == "co2" else label(name) if name.islower() else name


def _cost(results: Record) -> str:
    summary, money, books = results.summary, money_of(results), compared(results)
    cost = (
        f"As it ran, history cost {money.spoken(summary['baseline_cost'])} over {horizon(results)} at the case's rates"
    )
    if books.empty:
        has_unmatched = _reconciliation(results)["model_cost"].isna().any()
        return f"{cost}; there are no {'matching ' * bool(has_unmatched)}actual_costs to hold that against."
    actual, difference = books["actual_cost"].sum(), books["difference"].sum()
    covered = (books["model_cost"] - books["unbilled_cost"]).sum()
    whole = abs(covered - summary["baseline_cost"]) <= 1e-6 * summary["baseline_cost"]
    names = books["component"].mask(books["unbilled_cost"] != 0, "the billed freight")
    subject = ", which" if whole else f"; for what the books cover ({listing(names)}), the model"
    if abs(difference) <= 1e-6 * abs(actual):
        return f"{cost}{subject} matches {'the books' if whole else 'them'}."
    size = percent(abs(difference / actual)) if actual else money.spoken(abs(difference))
    side = "above" if difference > 0 else "below"
    return f"{cost}{subject} is {size} {side} the {money.spoken(actual)} {'in the books' if whole else 'booked'}."


def _largest_difference(results: Record) -> str:
    books, money = compared(results), money_of(results)
    if books.empty or books["difference"].abs().max() <= 1e-6 * books["actual_cost"].abs().sum():
        return ""
    top, causes = books.loc[books["difference"].abs().idxmax()], table_of(results, "causes")
    side = "above" if top["difference"] > 0 else "below"
    sentence = f"The model differs most in {top['component']}, {money.spoken(abs(top['difference']))} {side} the books"
    causes = causes[(causes["component"] == top["component"]) & (causes["difference"] * top["difference"] > 0)]
    if causes.empty:
        return f"{sentence}."
    cause = pd.concat([causes[causes["by"] != "period"], causes]).iloc[0]
    where = {"lane": "on", "site": "at", "period": "in"}[cause["by"]]
    return f"{sentence}, with {money.spoken(abs(cause['difference']))} {where} {cause['name']}."


def _saving(results: Record) -> str:
    summary, money = results.summary, money_of(results)
    if not known(saving := summary["saving"]):
        return "No plan can repeat these deliveries within the case's limits, so no saving is given."
    if saving == 0:
        return "No plan for the same deliveries would have cost less."
    share = f" ({percent(abs(saving) / summary['baseline_cost'])})" if summary["baseline_cost"] else ""
    cost = money.apart(summary["baseline_cost"], summary["optimized_cost"]).spoken(summary["optimized_cost"])
    if saving < 0:
        more = f"{money.spoken(-saving)}{share} more"
        if table_of(results, "violations").empty:
            return f"The best plan that was found for the same deliveries would have cost {cost}, {more}."
        return f"A plan for the same deliveries that keeps to the case's limits would have cost {cost}, {more}."
    return f"A plan for the same deliveries would have cost {cost}, a saving of {money.spoken(saving)}{share}."


def _steps(results: Record) -> str:
    summary, money = results.summary, money_of(results)
    flows, sites, changes = summary["flow_saving"], summary["site_saving"], main_changes(results, money)
    if not summary["saving"]:
        return ""
    if not known(flows):
        return f"Today's sites alone could not have made these deliveries within the case's limits{changes}."

    def effect(amount: float) -> str:
        return f"{'save' if amount > 0 else 'add'} {money.spoken(abs(amount))}" if amount else "save nothing"

    first = f"{'Better' if flows >= 0 else 'Allowed'} flows through today's sites {effect(flows)}"
    if not changes:
        return f"{first}, and no change of sites pays within this time."
    return f"{first}, and {'better' if sites >= 0 else 'the required'} sites {effect(sites)}{changes}."


def _violations(results: Record) -> str:
    violations = table_of(results, "violations")
    if violations.empty:
        return ""
    granted = ", and the plan was allowed as much" if results.summary["limits_widened"] else ""
    modes = violations["mode"].astype(object).fillna("").astype(str)
    kinds = listing(violations["kind"].mask(violations["kind"] == "missing mode", "missing mode " + modes).unique(), 3)
    return f"History departs from the case in {count(len(violations), 'place')} ({kinds}){granted}."


KINDS = {"baseline": Kind("Baseline", answer, key_table, (*_TABLES, *PLAN_TABLES), details)}
