"""Amounts as bars, the largest first."""

import pandas as pd
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.pages.blocks import MOST_ROWS
from reports.wording import Money


def ranking(name: str, title: str, note: str, amounts: pd.Series, axis: str, money: Money) -> Chart:
    """Amounts with their shares, the largest first and the smallest merged."""
    amounts = amounts.sort_values(ascending=False, kind="stable")
    if len(amounts) > MOST_ROWS:
        rest = amounts.iloc[MOST_ROWS - 1 :]
        amounts = pd.concat([amounts.iloc[: MOST_ROWS - 1], pd.Series({f"{len(rest)} others": rest.sum()})])

    def draw(ax: Axes) -> None:
        marks.bars(ax, amounts)
        marks.name_rows(ax, list(amounts.index), [money(amount) for amount in amounts])
        marks.money_scale(ax.xaxis, axis, money)

    return Chart(name, title, note, draw, marks.rows_height(len(amounts)))
