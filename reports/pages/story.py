"""The story of one bad future: what struck, what the planner did, and what it cost."""

import pandas as pd
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.style import BLUE, FAINT, GREY, INK, ORANGE, PALE, TEAL
from reports.findings.evidence import extract_of, money_of, table_of
from reports.findings.goal import PROFIT, goal_of
from reports.findings.run import level_money, planned
from reports.findings.service import backlog_cost, unserved
from reports.pages.blocks import Section, Table, section, selection
from reports.pages.futures import by_period
from reports.record import Record
from reports.wording import BLANK, capital, count, known, listing, number, percent

_MOST_DISRUPTIONS = 10
_MOST_OTHER_FUTURES = 60
_OUTCOMES = {
    "rerouted": ("Flows rerouted", GREY, "o"),
    "reconfigured": ("Sites changed", TEAL, "D"),
    "kept": ("Plan kept", GREY, "."),
    "failed": ("Replan failed", INK, "X"),
}


def story_section(results: Record) -> list[Section]:
    if results.summary.get("story_replication") is None:
        return []
    title = (
        "The story of one bad future"
        if results["replications"]["total_cost"].nunique() > 1
        else "The story of this future"
    )
    return section(title, [_overrun(results), _service(results), _timeline(results), _diary(results)], _lead(results))


def _rows(results: Record, name: str) -> pd.DataFrame:
    return extract_of(results, name, lambda rows: rows[rows["replication"] == results.summary["story_replication"]])


def _disruptions(results: Record) -> pd.DataFrame:
    """Those of this future, but for any at a site that it never runs."""
    struck, changes, places = _rows(results, "disruptions"), _rows(results, "site_changes"), results["places"]
    if struck.empty:
        return struck
    sites = places[places["type"] != "market"]
    running = set(sites.loc[sites["existing"].astype(bool), "place"])
    if len(changes):
        running -= set(changes.loc[(changes["change"] == "closed") & (changes["period"] == 1), "site"])
        running |= set(changes.loc[changes["change"] == "opened", "site"])
    return struck[~struck["target"].isin(set(sites["place"]) - running)]


def _days(results: Record) -> int:
    return results.summary["periods"] * results.summary["period_days"]


def _lead(results: Record) -> str:
    summary, money, future = results.summary, level_money(results), _rows(results, "replications").iloc[0]
    amount, decisions = future[goal_of(results).measure], _rows(results, "decisions")
    gap, verb = amount - planned(results), "earned" if goal_of(results) is PROFIT else "cost"
    changed = (decisions["outcome"] == "reconfigured").sum() if len(decisions) else 0
    struck = len(_disruptions(results))
    acts = f"The planner made {count(len(decisions), 'replan')}, of which {changed or 'none'} changed sites."
    acts = acts if len(decisions) else "The plan was never revised."
    forecast = table_of(results, "plan_markets")["demand"].sum()
    surprise = future["demand_units"] / forecast - 1 if forecast > 0 else 0
    orders = f"Orders ran {percent(abs(surprise))} {'above' if surprise > 0 else 'below'} the forecast. "
    told = _rows(results, "replications")
    owed = backlog_cost(results, told)
    charge = f" The orders left waiting are valued as lost, at {money_of(results).spoken(owed)}."
    return (
        f"Future {summary['story_replication']} {verb} {money.spoken(amount)}, which is "
        f"{money_of(results).spoken(abs(gap))} {'above' if gap >= 0 else 'below'} the plan. "
        f"{orders * bool(abs(surprise) >= 0.005)}It met {count(struck, 'disruption') if struck else 'no disruption'}, "
        f"with {unserved(told)}.{charge if owed >= 0.5 else ''} {acts}"
    )


def _overrun(results: Record) -> Chart | None:
    summary, money = results.summary, money_of(results)
    if summary["periods"] == 1:
        return None
    told, numbers = summary["story_replication"], results["replications"]["replication"]
    shown = [told, *numbers[numbers != told].iloc[:_MOST_OTHER_FUTURES]]
    costs = extract_of(results, "periods", lambda rows: rows[rows["replication"].isin(shown)])
    costs = costs.pivot(index="period", columns="replication", values="total_cost")
    promised = table_of(results, "plan_costs").groupby("period")["cost"].sum().reindex(costs.index, fill_value=0)
    gaps = costs.sub(promised, axis=0)
    running = pd.concat([gaps.iloc[:1].set_axis([0]) * 0, gaps.cumsum()])
    days = running.index * summary["period_days"]

    def draw(ax: Axes) -> None:
        key = {f"Future {told}": marks.line(ORANGE, lw=1.8)}
        if len(others := running.drop(columns=told).columns):
            ax.plot(days, running[others], color=PALE, lw=0.6)
            key["Other futures"] = marks.line(PALE, lw=0.8)
        ax.plot(days, running[told], color=ORANGE, lw=1.8)
        ax.axhline(0, color=INK, ls="--", lw=1)
        ax.set_xlim(0, days[-1])
        marks.time_axis(ax, "Day")
        marks.money_scale(ax.yaxis, "Cost above the plan so far", money, signed=True)
        marks.legend(ax, key | {"Plan": marks.line(INK, "--", lw=1)})

    worst = gaps[told].idxmax()
    span = f"days {(worst - 1) * summary['period_days']} to {worst * summary['period_days'] - 1}"
    title = f"Its worst period, {span}, ran {money(gaps[told].max())} over the plan"
    if gaps[told].max() <= 1e-4 * abs(summary["planned_cost"]):
        title = "It kept to the planned cost in every period"
    return Chart("story-cost", title, "Realized less planned cost, added up from day 0.", draw)


def _service(results: Record) -> Chart | None:
    summary, own = results.summary, _rows(results, "periods").dropna(subset="fill_rate")
    if len(own) < 2:
        return None
    usual = by_period(results, "fill_rate").groupby("period")["fill_rate"].median()

    def draw(ax: Axes) -> None:
        key = {f"Future {summary['story_replication']}": marks.line(ORANGE, lw=1.8)}
        if summary["replications"] > 1:
            ax.plot((usual.index - 0.5) * summary["period_days"], usual, color=BLUE, lw=1)
            key["Median of all futures"] = marks.line(BLUE, lw=1)
        ax.plot((own["period"] - 0.5) * summary["period_days"], own["fill_rate"], color=ORANGE, lw=1.8)
        ax.set_xlim(0, _days(results))
        marks.time_axis(ax, "Day")
        marks.fill_rate_scale(ax)
        marks.legend(ax, key)

    title = f"Its fill rate was {percent(own['fill_rate'].min())} at the lowest"
    return Chart("story-service", title, "Share of units that shipped on the day of the order, in each period.", draw)


def _name(disruption: pd.Series) -> str:
    target = disruption["target"]
    return disruption["name"] if not target or target in disruption["name"] else f"{disruption['name']} ({target})"


def _timeline(results: Record) -> Chart | None:
    every, decisions = _disruptions(results), _rows(results, "decisions")
    if every.empty and decisions.empty:
        return None
    struck = every if every.empty else every.nlargest(_MOST_DISRUPTIONS, "days").sort_values("start_day")
    names = [_name(row) for _, row in struck.iterrows()] + ["Replans"] * (not decisions.empty)

    def draw(ax: Axes) -> None:
        key = {}
        for row, event in enumerate(struck.itertuples()):
            ax.barh(row, max(event.days, _days(results) / 200), 0.5, event.start_day, color=ORANGE)
            key["Disruption"] = marks.swatch(ORANGE)
            if known(event.recovery_days) and event.recovery_days > 0:
                ax.barh(row, event.recovery_days, 0.5, event.start_day + event.days, color=ORANGE, alpha=0.3)
                key["Recovery"] = marks.swatch(ORANGE, 0.3)
        for outcome, days in decisions.groupby("outcome")["day"] if len(decisions) else ():
            word, colour, shape = _OUTCOMES.get(outcome, (capital(outcome), BLUE, "o"))
            ax.scatter(days, [len(struck)] * len(days), 18, colour, marker=shape, lw=0, clip_on=False, zorder=3)
            key[word] = marks.dot(colour, shape, ms=4, mew=0)
        ax.hlines(range(len(names)), 0, _days(results), color=FAINT, lw=0.6, zorder=0)
        marks.name_rows(ax, names)
        ax.set_xlim(0, _days(results))
        marks.time_axis(ax, "Day", ticks=5)
        marks.legend(ax, key)

    title = "No disruption struck in this future"
    if len(every):
        seen = every["days"].clip(upper=_days(results) - every["start_day"])
        longest = every.loc[seen.idxmax()]
        title = f"The longest disruption, at {count(round(seen.max()), 'day')}, was {_name(longest)}"
    note = "Disruptions, and the days on which the planner acted." if len(decisions) else "When each one struck."
    note += selection(len(struck), len(every), "longest", "disruptions")
    return Chart("story-timeline", title, note, draw, marks.rows_height(len(names), 0.22) + 0.25, wide=True)


def _diary(results: Record) -> Table:
    money, entries = money_of(results), []
    for _, event in _disruptions(results).iterrows():
        facts = [event["kind"].replace("_", " "), f"for {count(round(event['days']), 'day')}"]
        recovers = known(event["recovery_days"]) and event["recovery_days"] > 0
        after = f", then {count(round(event['recovery_days']), 'day')} to recover" if recovers else ""
        entries.append((event["start_day"], "Disruption", f"{_name(event)}: {' '.join(facts)}{after}", BLANK))
    quiet = []
    for _, step in _rows(results, "decisions").iterrows():
        if step["outcome"] == "failed":
            entries.append((step["day"], "Replan failed", "The plan in force was kept", BLANK))
        elif step["outcome"] == "kept" or not (isinstance(step["changes"], str) and step["changes"]):
            quiet.append(number(step["day"]))
        else:
            what = capital(step["changes"]) + f" ({step['reason']})" * (step["reason"] not in ("", "scheduled"))
            entries.append((step["day"], "Decision", what, money(step["expected_saving"])))
    rows = [(number(int(day)), *rest) for day, *rest in sorted(entries, key=lambda entry: entry[0])]
    note = f"The plan was also reviewed on day{'s' * (len(quiet) > 1)} {listing(quiet, 12)}." if quiet else ""
    cells = pd.DataFrame(rows, columns=["Day", "Event", "What happened", "Expected saving"])
    return Table("Day by day", note, cells, words=3)
