"""The page of a baseline."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.style import BLUE, INK, MUTED, ORANGE, TEAL
from reports.findings.baseline import compared, component_name
from reports.findings.evidence import horizon, money_of, table_of
from reports.findings.names import calendar_of
from reports.pages.blocks import MOST_ROWS, Page, Table, Tile, section, selection
from reports.pages.network import network_section
from reports.pages.today import changes_table
from reports.record import Record
from reports.wording import BLANK, capital, count, known, number, percent


def baseline_page(results: Record) -> Page:
    books = [_reconciliation(results), _causes(results, "lane"), _causes(results, "site")]
    saving = [_steps(results), _by_component(results), changes_table(results), _moved(results)]
    return Page(
        _tiles(results),
        [
            *section("The model against the books", books),
            *section("What a plan would have saved", saving),
            *section("History that the case forbids", [_violations(results)]),
            *network_section(results),
        ],
    )


def _tiles(results: Record) -> list[Tile]:
    summary, money, books = results.summary, money_of(results), compared(results)
    tiles = [
        Tile("As it ran", money(summary["baseline_cost"]), f"{count(summary['lines'], 'line')}, {horizon(results)}")
    ]
    if actual := books["actual_cost"].sum():
        share = percent(books["difference"].sum() / abs(actual), signed=True)
        tiles.append(Tile("Model against books", share, f"of {money(actual)} booked"))
    steps = {"flow_saving": ("Saved by better flows", "through today's sites")}
    steps["site_saving"] = ("Saved by better sites", "after opening and closing costs")
    return tiles + [Tile(name, money(summary[key]), note) for key, (name, note) in steps.items() if known(summary[key])]


def _reconciliation(results: Record) -> Table:
    money = money_of(results)
    rows = [
        (component_name(row.component), row.explained_by if isinstance(row.explained_by, str) else "")
        + (money(row.model_cost), money(row.actual_cost), money(row.difference, signed=True))
        + (percent(row.difference_share, signed=True),)
        for row in table_of(results, "reconciliation").itertuples()
    ]
    cells = pd.DataFrame(rows, columns=["Component", "Explained by", "Model", "Books", "Difference", "Share"])
    note = "The model prices the shipments at the case's rates. A difference is the model's cost less the books'."
    if unbilled := table_of(results, "reconciliation").get("unbilled_cost", pd.Series([0])).sum():
        note += f" Of the model's freight, {money(unbilled)} is for lines without a bill, and is not compared."
    has_books = bool(table_of(results, "reconciliation")["actual_cost"].notna().any())
    return Table("Cost by component", note, cells if has_books else cells[["Component", "Model"]], 1 + has_books)


def _differences(results: Record, name: str, title: str, note: str, amounts: pd.Series, axis: str) -> Chart:
    money = money_of(results)

    def draw(ax: Axes) -> None:
        marks.bars(ax, amounts, [ORANGE if amount > 0 else TEAL for amount in amounts])
        marks.name_rows(ax, list(amounts.index), [money(amount, signed=True) for amount in amounts])
        marks.money_scale(ax.xaxis, axis, money, signed=True, ticks=3)

    return Chart(name, title, note, draw, marks.rows_height(len(amounts), 0.22))


def _causes(results: Record, by: str) -> Chart | None:
    causes = table_of(results, "causes")
    if (causes := causes[causes["by"] == by]).empty:
        return None
    shown, top = causes.head(MOST_ROWS), causes.iloc[0]
    names = shown["name"] + (", " + shown["component"] if by == "site" else "")
    side = f"{money_of(results)(abs(top['difference']))} {'above' if top['difference'] > 0 else 'below'}"
    note = "At the case's rates, less what was paid." + selection(len(shown), len(causes), "largest", "causes")
    amounts = shown["difference"].set_axis(names)
    title = f"{top['name']} differs most: {side} the books"
    return _differences(results, f"difference-by-{by}", title, note, amounts, "Model less books")


def _steps(results: Record) -> Chart | None:
    summary, money = results.summary, money_of(results)
    if not (summary["saving"] and known(summary["flow_saving"])):
        return None
    flows, sites, levels = (
        summary["flow_saving"],
        summary["site_saving"],
        money.apart(summary["baseline_cost"], summary["optimized_cost"]),
    )
    lengths, starts = np.array([0, -flows, -sites, -flows - sites]), np.array([0, 0, -flows, 0])
    texts = [
        levels(summary["baseline_cost"]),
        money(-flows, True),
        money(-sites, True),
        levels(summary["optimized_cost"]),
    ]

    def draw(ax: Axes) -> None:
        rows = np.arange(4)
        ax.use_sticky_edges = False
        colours = [BLUE, *(TEAL if saved >= 0 else ORANGE for saved in (flows, sites)), BLUE]
        ax.barh(rows, lengths, 0.62, starts, color=colours)
        ax.vlines((starts + lengths)[:-1], rows[:-1] - 0.31, rows[1:] + 0.31, color=MUTED, lw=0.5)
        ax.axvline(0, color=INK, ls="--", lw=1)
        marks.name_rows(ax, ["As it ran", "Better flows", "Better sites", "Optimized"], texts)
        marks.money_scale(ax.xaxis, "Against history", money, signed=True, ticks=3)

    title = f"Better {'flows' if flows >= sites else 'sites'} save {'the' * (min(flows, sites) > 0)} most"
    title = "Keeping to the case costs more than history did" if summary["saving"] < 0 else " ".join(title.split())
    note = "First the flows change, with today's sites held; then the sites too."
    return Chart("saving", title, note, draw, marks.rows_height(4, 0.3))


def _by_component(results: Record) -> Chart | None:
    if not results.summary["saving"]:
        return None
    costs = table_of(results, "savings").set_index("component").rename(component_name)
    moves = (costs["optimized_cost"] - costs["baseline_cost"]).sort_values()
    moves = moves[moves.abs() > 1e-6 * moves.abs().max()]
    top = moves.abs().idxmax()
    title = f"{top} cost {'falls' if moves[top] < 0 else 'rises'} most, by {money_of(results)(abs(moves[top]))}"
    note = "Fixed cost covers the upkeep, opening, closing and expansion of sites."
    return _differences(results, "saving-by-component", title, note, moves, "Plan less history")


def _moved(results: Record) -> Table | None:
    if not results.summary["saving"]:
        return None
    sides = {
        side: table_of(results, f"{side}_flows").groupby(["from", "to"])["quantity"].sum()
        for side in ("history", "plan")
    }
    units = pd.DataFrame(sides).fillna(0)
    change = (units["plan"] - units["history"]).abs()
    shown = units.loc[change[change > 1e-6 * change.max()].nlargest(10).index]
    rows = [(f"{start} → {end}", number(row["history"]), number(row["plan"])) for (start, end), row in shown.iterrows()]
    cells = pd.DataFrame(rows, columns=["Lane", "As it ran", "Optimized"])
    return Table("The lanes that change most", "In units, over all periods.", cells)


def _violations(results: Record) -> Table:
    table, calendar = table_of(results, "violations"), calendar_of(results)
    texts = table[["site", "to", "product"]].astype(object).fillna("").assign(kind=table["kind"])
    rows = [
        (
            capital(text.kind) + f" {row.mode}" * (text.kind == "missing mode"),
            " → ".join(filter(None, [text.site, text.to])),
            text.product or BLANK,
        )
        + (calendar.short(row.period) if known(row.period) else BLANK, number(row.quantity), number(row.limit))
        for text, row in zip(texts.itertuples(), table.itertuples(), strict=True)
    ]
    cells = pd.DataFrame(rows, columns=["What", "Where", "Product", "Period", "Units", "Limit"])
    note = "Either the case or the export is wrong here. All but the lines that are left out are costed as they ran."
    return Table("Where history departs from the case", note, cells, words=3)


PAGES = {"baseline": baseline_page}
