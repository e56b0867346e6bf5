"""The page of a comparison of policies."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.labels import place_labels
from reports.drawing.style import BLUE, GREY, INK, ORANGE, ORANGES, PALE
from reports.findings.compare import difference, drawbacks, futures_of
from reports.findings.evidence import money_of, table_of
from reports.findings.run import FUTURES_FOR_TAIL
from reports.findings.service import unserved
from reports.pages.blocks import Page, Table, Tile, section
from reports.record import Record
from reports.wording import count, listing, number, percent

_MOST_SCENARIOS = 8


def compare_page(results: Record) -> Page:
    policies = table_of(results, "policies")
    groups = [group.sort_values("mean_cost", kind="stable") for _, group in policies.groupby("scenario", sort=False)]
    ranked = groups[0]
    lead = f"In scenario {ranked['scenario'].iloc[0]}." if len(groups) > 1 else ""
    others = [_differences(results, group, index) for index, group in enumerate(groups[1:_MOST_SCENARIOS], start=2)]
    service = _against(results, ranked, "fill_rate")
    trade_offs = [service, _risk(results, ranked), _regret(results, ranked), _site_changes(ranked)]
    return Page(
        _tiles(results, ranked),
        [
            *section("Which policy is cheaper", [_differences(results, ranked, 1), _spread(results, ranked)], lead),
            *section("Service, risk, regret and site changes", trade_offs, lead),
            *section("Other scenarios", [_matrix(results), *others] if others else []),
            *section("In numbers", [_figures(results, groups), _pairs(results)]),
        ],
    )


def _tiles(results: Record, ranked: pd.DataFrame) -> list[Tile]:
    best, money, levels = ranked.iloc[0], money_of(results), money_of(results).apart(*ranked["mean_cost"])
    futures = f"over {count(results.summary['replications'], 'future')}"
    tiles = [
        Tile("Lowest mean cost", best["policy"], f"{levels(best['mean_cost'])} {futures}"),
        Tile("Planned", levels(results.summary["planned_cost"]), "with no surprises"),
    ]
    if pair := difference(results, best["scenario"], "static", best["policy"]):
        verdict = "a clear difference" if pair["dearer"] else "cannot be told from zero"
        tiles.append(Tile("Saving against static", money(pair["mean"]), verdict))
    return [
        *tiles,
        Tile("Its fill rate", percent(best["fill_rate"]), unserved(futures_of(results, best))),
    ]


def _differences(results: Record, ranked: pd.DataFrame, index: int) -> Chart | None:
    best, money = ranked.iloc[0], money_of(results)
    pairs = {name: difference(results, best["scenario"], name, best["policy"]) for name in ranked["policy"].iloc[1:]}
    pairs = {name: pair for name, pair in pairs.items() if pair}
    if not pairs:
        return None
    table, clear = pd.DataFrame(pairs.values()), [pair["dearer"] for pair in pairs.values()]

    def draw(ax: Axes) -> None:
        rows = np.arange(1, len(table) + 1)
        ax.axvline(0, color=BLUE, lw=1)
        marks.whiskers(ax, table["ci_low"], table["ci_high"], rows)
        fills = [BLUE, *(ORANGE if sure else "white" for sure in clear)]
        edges = [BLUE, *(ORANGE if sure else INK for sure in clear)]
        ax.scatter([0, *table["mean"]], [0, *rows], 36, fills, edgecolors=edges, zorder=5, clip_on=False)
        marks.name_rows(ax, [best["policy"], *pairs], ["lowest", *(money(mean, signed=True) for mean in table["mean"])])
        marks.money_scale(ax.xaxis, "Extra cost on the same futures", money, signed=True)
        marks.legend(ax, {"Dearer": marks.dot(ORANGE), "Cannot be told apart": marks.dot("white", mec=INK)})

    dearer = [name for name, sure in zip(pairs, clear, strict=True) if sure]
    beaten = "every other" if len(dearer) == len(pairs) > 1 else listing(dearer, 3)
    title = f"The {best['policy']} policy is cheaper than {beaten}"
    title = title if dearer else f"No policy can be told apart from {best['policy']}"
    note = "Paired differences, with 95% intervals widened for the number of comparisons."
    return Chart(
        f"differences-{index}" if index > 1 else "differences",
        f"Scenario {best['scenario']}: {title[0].lower()}{title[1:]}" if index > 1 else title,
        note if results.summary["replications"] > 1 else "Differences in a single future, which gives no interval.",
        draw,
        marks.rows_height(len(ranked), 0.3) + 0.2,
    )


def _spread(results: Record, ranked: pd.DataFrame) -> Chart:
    futures, names = table_of(results, "replications"), list(ranked["policy"])
    futures = futures[futures["scenario"] == ranked["scenario"].iloc[0]]
    money = money_of(results).apart(*ranked["mean_cost"])

    def draw(ax: Axes) -> None:
        shown = futures.groupby("policy").head(150)
        scatter = (shown.groupby("policy").cumcount() * 0.618 % 1 - 0.5) * 0.45 * (len(shown) > len(names))
        sns.scatterplot(x=shown["total_cost"], y=shown["policy"].map(names.index) + scatter, color=PALE, s=16, ax=ax)
        ax.vlines(ranked["mean_cost"], np.arange(len(names)) - 0.33, np.arange(len(names)) + 0.33, color=BLUE, lw=1.8)
        ax.axvline(results.summary["planned_cost"], color=INK, ls="--", lw=1)
        marks.name_rows(ax, names, [money(mean) for mean in ranked["mean_cost"]])
        marks.money_scale(ax.xaxis, "Total cost", money, ticks=3)
        marks.legend(ax, {"A future": marks.dot(PALE), "Mean": marks.line(BLUE), "Plan": marks.line(INK, "--", lw=1)})

    low, high = futures["total_cost"].min(), futures["total_cost"].max()
    title = (
        f"Futures cost from {money(low)} to {money(high)}" if money(low) != money(high) else f"All cost {money(low)}"
    )
    note = "Every policy meets the same futures, so a paired difference is sharper than this spread suggests."
    return Chart("cost-by-policy", title, note, draw, marks.rows_height(len(ranked), 0.3) + 0.2)


def _risk(results: Record, ranked: pd.DataFrame) -> Chart | None:
    return _against(results, ranked, "cvar95_cost") if results.summary["replications"] >= FUTURES_FOR_TAIL else None


def _against(results: Record, ranked: pd.DataFrame, measure: str) -> Chart | None:
    table, service = ranked.dropna(subset=measure), measure == "fill_rate"
    if len(table) < 2:
        return None
    money = money_of(results)

    def draw(ax: Axes) -> None:
        points = table[["mean_cost", measure]].to_numpy(float)
        sns.scatterplot(x=points[:, 0], y=points[:, 1], color=BLUE, s=46, zorder=4, ax=ax)
        ax.margins(0.25)
        marks.money_scale(ax.xaxis, "Mean cost", money)
        if service:
            room = max(0.25 * np.ptp(points[:, 1]), 0.001)
            ax.set_ylim(points[:, 1].min() - room, points[:, 1].max() + room)
            marks.share_scale(ax.yaxis, "Fill rate")
        else:
            marks.money_scale(ax.yaxis, "Mean of the worst 5%", money)
        place_labels(ax, points, list(table["policy"]))

    say = percent if service else money.apart(*table[measure])
    top = table.loc[table[measure].idxmax() if service else table[measure].idxmin()]
    virtue = "the highest fill rate" if service else "the mildest bad futures"
    title = f"The {top['policy']} policy had {virtue}: {say(top[measure])}"
    if service and (worse := drawbacks(top, table.iloc[0])):
        title = f"Service is mixed: {top['policy']} had {virtue}, but it {worse}"
    if say(top[measure]) == say(table[measure].iloc[0]):
        title = f"No policy beat the cheapest on {'fill rate' if service else 'bad futures'}"
    if service:
        return Chart(
            "cost-and-service",
            title,
            "Up and to the left is better. The fill rate counts units that ship on the day of the order.",
            draw,
        )
    tail = count(np.ceil(0.05 * results.summary["replications"]), "future")
    return Chart("cost-and-risk", title, f"Down and to the left is better. The worst 5% (CVaR) rests on {tail}.", draw)


def _regret(results: Record, ranked: pd.DataFrame) -> Chart | None:
    table, money = ranked.dropna(subset="regret"), money_of(results)
    if table.empty:
        return None

    def draw(ax: Axes) -> None:
        marks.bars(ax, table["regret"], PALE)
        marks.whiskers(ax, table["regret_ci_low"], table["regret_ci_high"])
        marks.name_rows(ax, list(table["policy"]), [money(regret) for regret in table["regret"]])
        marks.money_scale(ax.xaxis, "Cost above the hindsight reference", money)

    least = table["regret"].min()
    title = f"The cheapest policy is {money(abs(least))} {'above' if least >= 0 else 'below'} the hindsight reference"
    note = "The reference plans each future knowing all of it in advance, which no real planner can."
    return Chart("regret", title, note, draw, marks.rows_height(len(table), 0.3))


def _site_changes(ranked: pd.DataFrame) -> Chart | None:
    changes = ranked["site_changes"]
    if not changes.max() > 0:
        return None

    def draw(ax: Axes) -> None:
        marks.bars(ax, changes, GREY)
        marks.name_rows(ax, list(ranked["policy"]), [number(mean, 2) for mean in changes])
        marks.scale(ax.xaxis, "Site changes in a future")

    most = ranked.loc[[number(mean, 2) == number(changes.max(), 2) for mean in changes], "policy"]
    title = f"The {listing(most)} {'policy changes' if len(most) == 1 else 'policies change'} sites most often"
    if len(most) == len(ranked):
        title = f"Every policy makes {count(changes.max(), 'site change')}"
    note = "Openings, closings and expansions, on average."
    return Chart("site-changes", title, note, draw, marks.rows_height(len(ranked), 0.3))


def _matrix(results: Record) -> Chart:
    costs = results["policies"].pivot_table("mean_cost", "scenario", "policy", sort=False)
    extra, money = costs.sub(costs.min(axis=1), axis=0), money_of(results)

    def draw(ax: Axes) -> None:
        marks.grid_of(ax, extra, extra.map(lambda cost: "lowest" if cost == 0 else money(cost, signed=True)), ORANGES)

    safest = extra.max().idxmin()
    title = f"The {safest} policy is never more than {money(extra[safest].max())} from the lowest mean cost"
    title = title if extra[safest].max() else f"The {safest} policy has the lowest mean cost in every scenario"
    note = "Mean cost above the lowest in each scenario. Darker is dearer."
    return Chart("scenarios", title, note, draw, marks.rows_height(len(extra), 0.3) - 0.3, wide=True)


def _figures(results: Record, groups: list[pd.DataFrame]) -> Table:
    table = pd.concat(groups, ignore_index=True)
    money = money_of(results).apart(*table["mean_cost"])
    cells = table[["scenario", "policy"] if len(groups) > 1 else ["policy"]].rename(columns=str.title)
    words = cells.shape[1]
    cells["Mean cost"] = table["mean_cost"].map(money)
    cells["95% interval"] = list(map(money.span, table["ci_low"], table["ci_high"]))
    if results.summary["replications"] >= FUTURES_FOR_TAIL:
        cells["95th percentile"], cells["CVaR"] = table["p95_cost"].map(money), table["cvar95_cost"].map(money)
    cells["Fill rate"], cells["On time"] = table["fill_rate"].map(percent), table["on_time_share"].map(percent)
    for title, name in (
        ("Turnaround, 95% (days)", "turnaround_p95_days"),
        ("Replans", "replans"),
        ("Solving (s)", "solve_seconds"),
    ):
        cells[title] = table[name].map(lambda value: number(value, 2))
    return Table("Each policy", "Means over the futures, the cheapest first.", cells, words)


def _pairs(results: Record) -> Table:
    money, rows, seen = money_of(results), [], set()
    for row in table_of(results, "differences").to_dict("records"):
        pair = (row["scenario"], frozenset([row["policy"], row["against"]]))
        if pair not in seen:
            seen.add(pair)
            amounts = money(row["mean"], signed=True), money.span(row["ci_low"], row["ci_high"], signed=True)
            rows.append((row["scenario"], row["policy"], row["against"], row["verdict"], *amounts))
    cells = pd.DataFrame(rows, columns=["Scenario", "Policy", "Against", "Verdict", "Difference", "95% interval"])
    cells = cells if cells["Scenario"].nunique() > 1 else cells.drop(columns="Scenario")
    return Table("Each pair", "Intervals are widened for the number of comparisons.", cells, cells.shape[1] - 2)


PAGES = {"compare": compare_page}
