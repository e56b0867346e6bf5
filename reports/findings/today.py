"""What a plan saves against keeping today's sites."""

from reports.findings.evidence import money_of, table_of
from reports.record import Record
from reports.wording import Money, known, listing, percent, whole

_DOING = {"opened": "opening", "closed": "closing", "expanded": "expanding"}


def against_today(results: Record) -> str:
    """One sentence, or none if there are no sites today or the plan keeps them."""
    today, money = results.summary.get("today"), money_of(results)
    if not today or table_of(results, "plan_changes").empty:
        return ""
    if not today["feasible"]:
        return f"Today's sites alone could not meet the forecast{main_changes(results, money)}."
    saving, by_profit = today["saving"], "profit" in today
    share = f" ({percent(abs(saving) / today['total_cost'])})" if today["total_cost"] and not by_profit else ""
    if saving < 0:
        why = "the solver's gap allows that" if today["allowed"] else "the case's rules for its sites forbid that"
        better = f"earn {money.spoken(-saving)} more" if by_profit else f"cost {money.spoken(-saving)}{share} less"
        return f"Keeping today's sites would {better}; {why}."
    gain = f"earns {money.spoken(saving)} more than" if by_profit else f"saves {money.spoken(saving)}{share} against"
    missed = today["short"] - table_of(results, "plan_markets")["short"].sum()
    unserved = f", which would leave {whole(missed)} more units unserved" if missed >= 1.5 else ""
    return f"It {gain} keeping today's sites{unserved}{main_changes(results, money)}."


def main_changes(results: Record, money: Money) -> str:
    """A clause to end a sentence with."""
    changes = table_of(results, "plan_changes")
    if changes.empty:
        return ""
    names = changes["change"].map(_DOING) + " " + changes["site"].astype(str)
    if len(changes) == 1:
        return f"; the one change is {names.iloc[0]}"
    if (needed := changes["needed"].astype(bool)).any():
        return f"; it cannot do without {listing(names[needed], 3)}"
    if known(worth := changes["worth"].iloc[0]) and worth > 0:
        return f"; of its {len(changes)} changes, {names.iloc[0]} is worth most, {money.spoken(worth)}"
    return f"; the changes are {listing(names, 4)}"
