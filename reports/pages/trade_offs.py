"""What else parts the contenders of a comparison: service, risk, regret and changes of sites."""

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.labels import place_labels
from reports.drawing.style import BLUE, GREY, PALE
from reports.findings.compare import drawbacks
from reports.findings.contest import Contest
from reports.findings.evidence import money_of
from reports.findings.goal import PROFIT
from reports.findings.run import FUTURES_FOR_TAIL
from reports.wording import capital, count, listing, number, percent


def trade_offs(contest: Contest) -> list[Chart | None]:
    return [_service(contest), _risk(contest), _regret(contest), _site_changes(contest)]


def _scatter(ax: Axes, contest: Contest, measure: str) -> np.ndarray:
    points = contest.ranked[["level", measure]].to_numpy(float)
    sns.scatterplot(x=points[:, 0], y=points[:, 1], color=BLUE, s=46, zorder=4, ax=ax)
    ax.margins(0.25)
    marks.money_scale(ax.xaxis, f"Mean {contest.goal.noun}", money_of(contest.results))
    return points


def _service(contest: Contest) -> Chart | None:
    ranked = contest.ranked
    if len(ranked) < 2 or ranked["fill_rate"].isna().any():
        return None

    def draw(ax: Axes) -> None:
        points = _scatter(ax, contest, "fill_rate")
        room = max(0.25 * np.ptp(points[:, 1]), 0.001)
        ax.set_ylim(points[:, 1].min() - room, points[:, 1].max() + room)
        marks.share_scale(ax.yaxis, "Fill rate")
        place_labels(ax, points, [contest.title(name) for name in ranked.index])

    top = ranked.loc[ranked["fill_rate"].idxmax()]
    praise, worse = f"{contest.noun(top.name)} had the highest fill rate", drawbacks(top, ranked.iloc[0])
    title = (
        f"Service is mixed: {praise}, but it {worse}" if worse else f"{capital(praise)}: {percent(top['fill_rate'])}"
    )
    if percent(top["fill_rate"]) == percent(ranked["fill_rate"].iloc[0]):
        title = f"No {contest.key} beat the winner on fill rate"
    side = "right" if contest.goal is PROFIT else "left"
    note = f"Up and to the {side} is better. The fill rate counts units that ship on the day of the order."
    if "served_share" in ranked:
        shares = dict.fromkeys(map(percent, (ranked["served_share"].min(), ranked["served_share"].max())))
        note += f" In the end, {' to '.join(shares)} of demand is served."
    return Chart(f"{contest.goal.noun}-and-service", title, note, draw)


def _risk(contest: Contest) -> Chart | None:
    ranked, goal, futures = contest.ranked, contest.goal, contest.results.summary["replications"]
    if len(ranked) < 2 or futures < FUTURES_FOR_TAIL:
        return None
    measure = f"cvar95_{goal.noun}"

    def draw(ax: Axes) -> None:
        points = _scatter(ax, contest, measure)
        marks.money_scale(ax.yaxis, "Mean of the worst 5%", money_of(contest.results))
        place_labels(ax, points, [contest.title(name) for name in ranked.index])

    say, top = money_of(contest.results).apart(*ranked[measure]), goal.ranked(ranked, measure).iloc[0]
    title = f"{capital(contest.noun(top.name))} had the mildest bad futures: {say(top[measure])}"
    if say(top[measure]) == say(ranked[measure].iloc[0]):
        title = f"No {contest.key} beat the winner on bad futures"
    corner = "Up and to the right" if goal is PROFIT else "Down and to the left"
    note = f"{corner} is better. The worst 5% (CVaR) rests on {count(np.ceil(0.05 * futures), 'future')}."
    return Chart(f"{goal.noun}-and-risk", title, note, draw)


def _regret(contest: Contest) -> Chart | None:
    table, money = contest.ranked, money_of(contest.results)
    if "regret" not in table or table["regret"].isna().any():
        return None

    def draw(ax: Axes) -> None:
        marks.bars(ax, table["regret"], PALE)
        marks.whiskers(ax, table["regret_ci_low"], table["regret_ci_high"])
        marks.name_rows(ax, [contest.title(name) for name in table.index], [money(each) for each in table["regret"]])
        marks.money_scale(ax.xaxis, "Behind the hindsight reference", money, ticks=3)

    least = table["regret"].iloc[0]
    title = f"The best policy is {money(abs(least))} {'behind' if least >= 0 else 'ahead of'} the hindsight reference"
    note = "The reference plans each future knowing all of it in advance, which no real planner can."
    return Chart("regret", title, note, draw, marks.rows_height(len(table), 0.3))


def _site_changes(contest: Contest) -> Chart | None:
    changes = contest.ranked["site_changes"]
    if not changes.max() > 0:
        return None

    def draw(ax: Axes) -> None:
        marks.bars(ax, changes, GREY)
        marks.name_rows(ax, [contest.title(name) for name in changes.index], [number(mean, 2) for mean in changes])
        marks.scale(ax.xaxis, "Site changes in a future")

    most = [contest.noun(name) for name, mean in changes.items() if number(mean, 2) == number(changes.max(), 2)]
    title = f"{capital(listing(most))} {'change' if most[1:] else 'changes'} sites most often"
    if len(most) == len(changes):
        title = f"Every {contest.key} makes {count(changes.max(), 'site change')}"
    note = "Openings, closings and expansions, on average."
    return Chart("site-changes", title, note, draw, marks.rows_height(len(changes), 0.3))
