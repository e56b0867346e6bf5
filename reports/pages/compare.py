"""The page of a comparison of policies or of options."""

from itertools import combinations

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.style import BLUE, GREY, INK, ORANGE, ORANGES, PALE, TEAL
from reports.findings.compare import anchor
from reports.findings.contest import Contest, contests
from reports.findings.evidence import money_of
from reports.findings.knock_on import mean_losses
from reports.findings.plan import plan_summary
from reports.findings.run import FUTURES_FOR_TAIL
from reports.findings.service import unserved
from reports.pages.blocks import Page, Table, Tile, section
from reports.pages.knock_on import knock_on_section
from reports.pages.network import network_section
from reports.pages.plans_apart import money_section, plans_section
from reports.pages.trade_offs import trade_offs
from reports.record import Record
from reports.wording import capital, count, listing, number, percent

_MOST_SCENARIOS = 8


def compare_page(results: Record) -> Page:
    first, *others = every = contests(results)
    lead = f"In scenario {first.scenario}." if others else ""
    elsewhere = [_differences(contest, at) for at, contest in enumerate(every[1:_MOST_SCENARIOS], start=2)]
    whose = first.best if "contender_sites" in results else results.summary["policies"][0]  # as format 1 had it
    return Page(
        _tiles(first),
        [
            *section(f"Which {first.key} is {first.goal.better}", [_differences(first, 1), _spread(first)], lead),
            *money_section(first),
            *plans_section(first),
            *section("Service, risk and site changes", trade_offs(first), lead),
            *knock_on_section(mean_losses(results, first.futures(first.best))),
            *section("Other scenarios", [_matrix(every), *elsewhere] if others else []),
            *network_section(results, f"The plan of {first.noun(whose)}"),
            *section("In numbers", [_figures(every), _pairs(every)]),
        ],
    )


def _tiles(contest: Contest) -> list[Tile]:
    results, goal, best = contest.results, contest.goal, contest.ranked.iloc[0]
    levels = money_of(results).apart(*contest.ranked["level"])
    futures = f"{levels(best['level'])} over {count(results.summary['replications'], 'future')}"
    tiles = [
        Tile(
            "Best within the limits" if contest.ruled_out else f"{capital(goal.best)} mean {goal.noun}",
            contest.title(contest.best),
            futures,
        ),
        Tile("The plan promised", levels(plan_summary(results)[goal.measure]), "with no surprises"),
    ]
    if contest.usual != contest.best and contest.usual not in contest.ruled_out:
        margin = contest.behind(contest.usual, contest.best)
        verdict = "a clear difference" if margin.clear else margin.same or "too few futures to say"
        tiles.append(Tile(f"Ahead of {contest.noun(contest.usual)}", money_of(results)(margin.mean), verdict))
    served = f"{percent(best['served_share'])} served in the end; " if "served_share" in best else ""
    return [*tiles, Tile("Its fill rate", percent(best["fill_rate"]), served + unserved(contest.futures(contest.best)))]


def _differences(contest: Contest, index: int) -> Chart | None:
    goal, money, against = contest.goal, money_of(contest.results), anchor(contest)
    names = [name for name in contest.ranked.index if name != against]
    if not names:
        return None
    margins = [contest.behind(name, against) for name in names]
    table = pd.DataFrame([vars(margin if goal.sign > 0 else -margin) for margin in margins])
    verdicts = [contest.verdict(name, against) for name in names]
    fills = {goal.better: TEAL, goal.worse: ORANGE, "the same": GREY, "unclear": "white"}
    edges = fills | {"unclear": INK}

    def draw(ax: Axes) -> None:
        rows = np.arange(1, len(table) + 1)
        ax.axvline(0, color=BLUE, lw=1)
        marks.whiskers(ax, table["ci_low"], table["ci_high"], rows)
        fill, edge = ([BLUE, *(colours[verdict] for verdict in verdicts)] for colours in (fills, edges))
        ax.scatter([0, *table["mean"]], [0, *rows], 36, fill, edgecolors=edge, zorder=5, clip_on=False)
        amounts = ["", *(money(mean, signed=True) for mean in table["mean"])]
        marks.name_rows(ax, [contest.title(name) for name in (against, *names)], amounts)
        marks.money_scale(ax.xaxis, f"Difference in {goal.noun}", money, signed=True, ticks=3)
        marks.legend(ax, {capital(word): marks.dot(fills[word], mec=edges[word]) for word in fills if word in verdicts})

    title = _standing(contest, against, dict(zip(names, verdicts, strict=True)))
    note = "On the same futures, with 95% intervals widened for the number of comparisons."
    return Chart(
        f"differences-{index}" if index > 1 else "differences",
        f"Scenario {contest.scenario}: {title}" if index > 1 else capital(title),
        note if contest.results.summary["replications"] > 1 else "In a single future, which gives no interval.",
        draw,
        marks.rows_height(len(names) + 1, 0.3) + 0.2,
    )


def _standing(contest: Contest, against: str, verdicts: dict[str, str]) -> str:
    better = contest.goal.better
    ahead, behind = (
        [contest.noun(name) for name, verdict in verdicts.items() if verdict == word]
        for word in (better, contest.goal.worse)
    )
    if ahead:
        return f"{listing(ahead, 3)} {'are' if ahead[1:] else 'is'} {better} than {contest.noun(against)}"
    if behind:
        beaten = "every other" if len(behind) == len(verdicts) > 1 else listing(behind, 3)
        return f"{contest.noun(against)} is {better} than {beaten}"
    return f"no {contest.key} differs clearly from {contest.noun(against)}"


def _spread(contest: Contest) -> Chart:
    goal, ranked = contest.goal, contest.ranked
    money = money_of(contest.results).apart(*ranked["level"])
    amounts = [contest.futures(name)[goal.measure].to_numpy() for name in ranked.index]

    def draw(ax: Axes) -> None:
        rows = np.arange(len(ranked))
        shown = np.array([each[:150] for each in amounts])
        scatter = (np.arange(shown.shape[1]) * 0.618 % 1 - 0.5) * 0.45 * (shown.shape[1] > 1)
        sns.scatterplot(x=shown.ravel(), y=(rows[:, None] + scatter).ravel(), color=PALE, s=16, ax=ax)
        ax.vlines(ranked["level"], rows - 0.33, rows + 0.33, color=BLUE, lw=1.8)
        planned = ranked.get(f"planned_{goal.noun}", [contest.results.summary["planned_cost"]] * len(rows))
        ax.vlines(planned, rows - 0.45, rows + 0.45, color=INK, ls="--", lw=1)
        marks.name_rows(ax, [contest.title(name) for name in ranked.index], [money(mean) for mean in ranked["level"]])
        marks.money_scale(ax.xaxis, capital(goal.noun), money, ticks=3)
        marks.legend(ax, {"A future": marks.dot(PALE), "Mean": marks.line(BLUE), "Plan": marks.line(INK, "--", lw=1)})

    low, high = money(np.min(amounts)), money(np.max(amounts))
    title = f"A future's {goal.noun} " + (f"runs from {low} to {high}" if low != high else f"is always {low}")
    note = f"Every {contest.key} meets the same futures, so a paired difference is sharper than this spread suggests."
    return Chart(f"{goal.noun}-by-{contest.key}", title, note, draw, marks.rows_height(len(ranked), 0.3) + 0.2)


def _matrix(every: list[Contest]) -> Chart:
    first, goal, money = every[0], every[0].goal, money_of(every[0].results)
    losses = pd.DataFrame({each.scenario: goal.sign * each.entries["level"] for each in every}, first.entries.index).T
    behind = losses.sub(losses.min(axis=1), axis=0).astype(float)

    def draw(ax: Axes) -> None:
        cells = behind.rename(columns=first.title)
        marks.grid_of(ax, cells, cells.map(lambda gap: money(gap) if gap else "best"), ORANGES)

    worst = behind.fillna(np.inf).max()
    safest = capital(first.noun(worst.idxmin()))
    title = f"{safest} is never more than {money(worst.min())} behind the best"
    title = title if worst.min() else f"{safest} has the {goal.best} mean {goal.noun} in every scenario"
    title = title if np.isfinite(worst.min()) else f"No {first.key} has a plan in every scenario"
    note = f"How far each mean {goal.noun} is from the best of its scenario. Darker is worse."
    return Chart("scenarios", title, note, draw, marks.rows_height(len(behind), 0.3) - 0.3, wide=True)


def _figures(every: list[Contest]) -> Table:
    first, table = every[0], pd.concat([contest.entries for contest in every]).reset_index()
    money = money_of(first.results).apart(*table["level"])
    cells = pd.DataFrame({"Scenario": table["scenario"]} if every[1:] else {})
    cells[first.key.title()] = table[first.key].map(first.title)
    words = cells.shape[1]
    cells[f"Mean {first.goal.noun}"] = table["level"].map(money)
    cells["95% interval"] = list(map(money.span, table["low"], table["high"]))
    tail = first.results.summary["replications"] >= FUTURES_FOR_TAIL
    for title, name, say in (
        ("Mean cost", "mean_cost", money),
        *[("Cost, 95th percentile", "p95_cost", money)] * tail,
        ("Fill rate", "fill_rate", percent),
        ("Served", "served_share", percent),
        ("On time", "on_time_share", percent),
        ("Claims in time", "within_promise_share", percent),
        ("CO2 (t)", "co2_t", number),
        ("Replans", "replans", lambda mean: number(mean, 2)),
    ):
        if name in table:
            cells[title] = table[name].map(say)
    return Table(f"Each {first.key}", "Means over the futures, the best first.", cells, words)


def _pairs(every: list[Contest]) -> Table:
    first, rows = every[0], []
    money = money_of(first.results)
    for contest in every:
        for name, other in combinations(contest.ranked.index, 2):
            lead = contest.behind(other, name)
            verdict = contest.goal.better if lead.clear else lead.same or "too few futures to say"
            amounts = money(lead.mean), money.span(lead.ci_low, lead.ci_high), number(lead.futures_needed)
            rows.append((contest.scenario, contest.title(name), contest.title(other), verdict, *amounts))
    columns = ["Scenario", first.key.title(), "Against", "Verdict", "Ahead by", "95% interval", "Futures needed"]
    cells = pd.DataFrame(rows, columns=columns).drop(columns=[] if every[1:] else "Scenario")
    return Table("Each pair", "Intervals are widened for the number of comparisons.", cells, cells.shape[1] - 3)


PAGES = {"compare": compare_page}
