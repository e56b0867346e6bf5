"""The page of a search for a better design: the recommendation, the frontier, and the network that results."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.labels import place_labels
from reports.drawing.style import BLUE, GREY, INK, ORANGE, PALE
from reports.findings.evidence import direction, money_of, table_of
from reports.findings.goal import goal_of
from reports.findings.improve import MEASURES, said, service_measure
from reports.pages.blocks import Page, Table, Tile, section
from reports.pages.network import network_section
from reports.pages.sites import sites_section
from reports.record import Record
from reports.wording import BLANK, capital, count, known, number


def improve_page(results: Record) -> Page:
    network = "The recommended network" if results.summary["improved"] else "The network as planned"
    return Page(
        _tiles(results),
        [
            *section("What to change", [_changes(results)]),
            *section("What service costs", [_frontier(results), _alternatives(results)]),
            *network_section(results, network),
            *sites_section(results),
        ],
    )


def _gain_word(results: Record) -> str:
    return "Gain in profit" if goal_of(results).measure == "profit" else "Saving"


def _tiles(results: Record) -> list[Tile]:
    summary, goal, measure = results.summary, goal_of(results), service_measure(results)
    before, after = summary["given"], summary["recommended"]
    money, saving = money_of(results), summary["total_saving"]
    levels = money.apart(before[goal.measure]["mean"], after[goal.measure]["mean"])

    def tile(title: str, name: str) -> Tile:
        was, now = (
            said(name, s[name]["mean"]) if name in MEASURES else levels(s[name]["mean"]) for s in (before, after)
        )
        return Tile(capital(title), now, f"{was} as given" if summary["improved"] else "as given")

    span = money.span(saving["ci_low"], saving["ci_high"])
    first = Tile(_gain_word(results), money(saving["mean"]), "on fresh futures" if span == BLANK else span)
    return [
        first if summary["improved"] else Tile("Changes", "None", f"{count(summary['designs_tried'], 'design')} tried"),
        tile(f"mean {goal.noun}", goal.measure),
        *(tile(MEASURES[name], name) for name in list(dict.fromkeys([measure, "fill_rate", "served_share"]))[:2]),
    ]


def _changes(results: Record) -> Table:
    changes, money, measure = table_of(results, "changes"), money_of(results), service_measure(results)

    def effect(change: float) -> str:
        if not known(change):
            return BLANK
        size, unit = (change, "") if measure.endswith(("_days", "_units")) else (100 * change, " points")
        return f"{'+' * (round(size, 1) > 0)}{number(round(size, 1))}{unit}"

    cells = pd.DataFrame({
        "Change": changes["change"],
        f"{_gain_word(results)} alone": [money(saving) for saving in changes["saving"]],
        "95% interval": list(map(money.span, changes["ci_low"], changes["ci_high"])),
        capital(MEASURES[measure]): [effect(change) for change in changes[f"{measure}_change"]],
    })  # fmt: skip
    sure = sum(direction(row) > 0 for row in changes.to_dict("records"))
    title = f"{count(len(changes), 'change')}, of which {sure} surely pay{'s' * (sure == 1)} alone"
    note = (
        "Each is made alone to the case as given, so they need not add up. A blank one has no plan without the others."
    )
    return Table(title if len(changes) > 1 else "One change", note if len(changes) > 1 else "", cells)


def _frontier(results: Record) -> Chart | None:
    summary, goal, measure = results.summary, goal_of(results), service_measure(results)
    frontier, money = table_of(results, "frontier"), money_of(results)
    amount = "profit" if goal.measure == "profit" else "mean_cost"
    sides = {"As given": summary["given"]} | ({"Recommended": summary["recommended"]} if summary["improved"] else {})
    named = {name: (side[measure]["mean"], side[goal.measure]["mean"]) for name, side in sides.items()}
    others = frontier[~frontier["design"].isin(["as given", "recommended"])]
    named |= {capital(row["design"]): (row[measure], row[amount]) for row in others.to_dict("records")}
    if len(named) < 2 or not all(known(service) for service, _ in named.values()):
        return None
    points, limit = np.array(list(named.values())), next((target["limit"] for target in summary["targets"]), None)
    colours = [ORANGE, *[BLUE] * (len(sides) - 1), *[PALE] * len(others)]

    def draw(ax: Axes) -> None:
        ax.plot(frontier[measure], frontier[amount], color=GREY, lw=1, zorder=2)
        ax.scatter(
            points[::-1, 0], points[::-1, 1], 46, colours[::-1], edgecolors=INK, linewidths=0.5, zorder=5, clip_on=False
        )
        if limit is not None:
            ax.axvline(limit, color=INK, ls="--", lw=1)
            marks.legend(ax, {"Target": marks.line(INK, "--", lw=1)})
        ax.margins(0.12, 0.15)
        if measure.endswith(("_days", "_units")):
            marks.scale(ax.xaxis, capital(MEASURES[measure]) + " (days)" * measure.endswith("_days"))
        else:
            marks.share_scale(ax.xaxis, capital(MEASURES[measure]))
        marks.money_scale(ax.yaxis, f"Mean {goal.noun}", money)
        place_labels(ax, points, list(named))

    first, last = frontier.iloc[0], frontier.iloc[-1]
    title = f"One design has the best {goal.noun} and the best {MEASURES[measure]}"
    if len(frontier) > 1:
        span = f"from {said(measure, first[measure])} to {said(measure, last[measure])}"
        title = f"Taking the {MEASURES[measure]} {span} costs {money(abs(last[amount] - first[amount]))}"
    note = f"The line joins the designs that no other beats on both {goal.noun} and service, on fresh futures."
    return Chart("frontier", title, note, draw, 3.2, wide=True)


def _alternatives(results: Record) -> Table:
    frontier, measure, money = table_of(results, "frontier"), service_measure(results), money_of(results)
    cells = pd.DataFrame({
        "Design": frontier["design"].map(capital),
        "Changes": frontier["changes"],
        _gain_word(results): [money(saving) for saving in frontier["saving"]],
        "95% interval": list(map(money.span, frontier["ci_low"], frontier["ci_high"])),
        capital(MEASURES[measure]): [said(measure, value) for value in frontier[measure]],
    })  # fmt: skip
    note = "Against the case as given. Only the recommended design was put to the full test."
    return Table("The designs on the frontier", note, cells if len(cells) > 1 else cells[:0], words=2)


PAGES = {"improve": improve_page}
