"""A sweep's trade-offs: money against service in the twin, and against CO2."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.labels import place_labels
from reports.drawing.style import BLUE, GREY, PALE
from reports.findings.evidence import money_of
from reports.findings.frontier import abatement, emitting_points, simulated_points
from reports.findings.goal import PROFIT, goal_of
from reports.findings.names import point_name, setting
from reports.pages.blocks import Section, Table, section
from reports.record import Record
from reports.wording import BLANK, MINUS, capital, count, known, percent

_MOST_LABELS = 20


def frontier_sections(results: Record) -> list[Section]:
    points, noun = simulated_points(results), capital(goal_of(results).noun)
    service = [_service(results, points), _paired(results, points)] if "verdict" in points and len(points) > 1 else []
    return [*section(f"{noun} against service", service), *section(f"{noun} against CO2", [_co2(results)])]


def _names(results: Record, points: pd.DataFrame) -> list[str]:
    return [" / ".join(map(setting, values)) for values in points[results.summary["inputs"]].itertuples(index=False)]


def _label(ax: Axes, results: Record, points: pd.DataFrame, x: str, y: str) -> None:
    place_labels(ax, points[[x, y]].to_numpy(float), _names(results, points.head(_MOST_LABELS)))


def _labels_note(results: Record) -> str:
    return f"Labels give {' / '.join(results.summary['inputs'])}."


def _service(results: Record, points: pd.DataFrame) -> Chart | None:
    points, goal = points.dropna(subset="fill_rate"), goal_of(results)
    if points.empty:
        return None
    best, efficient = points.iloc[0], points["efficient"].astype(bool)
    front = points[efficient].sort_values("fill_rate")

    def draw(ax: Axes) -> None:
        across = (best["level"] + points[f"lead_ci_{end}"] for end in ("low", "high"))
        up = (best["fill_rate"] + points[f"fill_rate_difference_ci_{end}"].astype(float) for end in ("low", "high"))
        ax.hlines(points["fill_rate"], *across, color=GREY, lw=0.8)
        ax.vlines(points["level"], *(end.clip(0, 1) for end in up), color=GREY, lw=0.8)
        sns.lineplot(front, x="level", y="fill_rate", sort=False, estimator=None, color=PALE, ax=ax)
        fills = np.where(efficient, BLUE, "white")
        ax.scatter(
            points["level"],
            points["fill_rate"],
            40,
            fills,
            edgecolors=np.where(efficient, BLUE, GREY).tolist(),
            zorder=4,
        )
        ax.margins(0.12)
        low, high = ax.get_ylim()
        ax.set_ylim(min(low, points["fill_rate"].min() - 0.001), min(max(high, low + 0.002), 1 + 0.1 * (high - low)))
        marks.money_scale(ax.xaxis, f"Realized {goal.noun}", money_of(results))
        marks.share_scale(ax.yaxis, "Fill rate")
        marks.legend(ax, {"No other point beats it on both": marks.dot(BLUE), "Beaten": marks.dot("white", mec=GREY)})
        _label(ax, results, pd.concat([points[efficient], points[~efficient]]), "level", "fill_rate")

    title = f"{len(front)} of {count(len(points), 'point')} are unbeaten on {goal.noun} and fill rate together"
    if len(front) == 1:
        title = f"{point_name(results, front.iloc[0])} is best on both {goal.noun} and fill rate"
    note = f"Up and to the {'right' if goal is PROFIT else 'left'} is better. {_labels_note(results)}"
    note += f" Whiskers are 95% intervals of the difference from {point_name(results, best)}, on the same futures."
    return Chart(f"{goal.noun}-and-service", title, note, draw, 3.2, wide=True)


def _paired(results: Record, points: pd.DataFrame) -> Table:
    money, noun = money_of(results), goal_of(results).noun
    cells = points[results.summary["inputs"]].map(setting).reset_index(drop=True)
    rows = [
        {
            "Verdict": row["verdict"],
            "Unbeaten": "yes" if row["efficient"] else "no",
            f"Difference in {noun}": money(row["lead"], signed=True),
            "95% interval": money.span(row["lead_ci_low"], row["lead_ci_high"], signed=True),
            "Fill rate": percent(row["fill_rate"]),
            "Its difference, in points": _points(*(row[f"fill_rate_difference_ci_{end}"] for end in ("low", "high"))),
            "Served": percent(row.get("served_share")),
        }
        for row in points.to_dict("records")
    ]
    note = "On the same futures, with intervals widened for the number of comparisons."
    return Table(
        "Each point against the best", note, pd.concat([cells, pd.DataFrame(rows)], axis=1), cells.shape[1] + 2
    )


def _points(low: float, high: float) -> str:
    if not (known(low) and known(high)):
        return BLANK
    return " to ".join(dict.fromkeys(f"{100 * end:+z.1f}".replace("-", MINUS) for end in (low, high)))


def _co2(results: Record) -> Chart | None:
    points, goal, money = emitting_points(results), goal_of(results), money_of(results)
    if points.empty:
        return None
    points = points.loc[points[["co2_t", "level"]].round(3).drop_duplicates().index]

    def draw(ax: Axes) -> None:
        if len(results.summary["inputs"]) == 1:
            sns.lineplot(points, x="co2_t", y="level", estimator=None, color=PALE, ax=ax)
        sns.scatterplot(points, x="co2_t", y="level", color=BLUE, s=40, zorder=4, ax=ax)
        ax.margins(0.12)
        marks.scale(ax.xaxis, "CO2 (tonnes)", ticks=4)
        marks.money_scale(ax.yaxis, f"Planned {goal.noun}", money)
        _label(ax, results, points, "co2_t", "level")

    title = f"The plan with the {goal.best} {goal.noun} also emits least"
    if cut := abatement(results):
        title = f"{percent(cut.tonnes / cut.start['co2_t'])} less CO2 costs {money(cut.cost / cut.tonnes)} a tonne"
    note = f"{capital(goal.noun)} before any charge for CO2. {_labels_note(results)} Equal plans are shown once."
    return Chart(f"{goal.noun}-and-co2", title, note, draw, 3, wide=True)
