"""Between contenders: what differs in their plans, and where the money moves."""

import pandas as pd
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.style import INK, ORANGE, TEAL
from reports.findings.contest import Contest
from reports.findings.evidence import money_of
from reports.findings.goal import PROFIT
from reports.findings.plans_apart import PlansApart, against_usual
from reports.pages.blocks import Section, Table, section, selection
from reports.pages.network import difference_chart
from reports.wording import capital, cost_words, label, whole

_MOST_CONTENDERS = 6
_MOST_LANES = 8
_TRIFLE = 1e-3  # of the cost


def plans_section(contest: Contest) -> list[Section]:
    pairs = against_usual(contest)[:_MOST_CONTENDERS]
    alike = [contest.noun(apart.name) for apart in pairs if not apart.differ]
    lead = f"The sites and flows of {contest.noun(contest.usual)} are also those of {', '.join(alike)}." * bool(alike)
    blocks: list[Chart | Table] = []
    for number, apart in enumerate((apart for apart in pairs if apart.differ), start=1):
        blocks += [_map(apart, number), _list(apart)]
    return section("What differs between the plans", blocks, lead)


def money_section(contest: Contest) -> list[Section]:
    names = [name for name in contest.ranked.index if name != contest.usual][:_MOST_CONTENDERS]
    return section("Where the money moves", [_moves(contest, name, at) for at, name in enumerate(names, start=1)])


def _map(apart: PlansApart, number: int) -> Chart:
    lanes, contest = apart.lanes, apart.contest
    parts = {
        "kept": lanes[["own", "other"]].min(axis=1),
        "more": lanes["more"].clip(lower=0),
        "less": -lanes["more"].clip(upper=0),
    }
    units = pd.concat(parts, names=["direction"]).groupby(["direction", "from", "to"]).sum()
    title = f"The plan of {contest.noun(apart.name)} {apart.words()}"
    note = f"Goods over all periods, against the plan of {contest.noun(apart.other)}."
    states, flows = apart.sites[["state"]], units[units > 0].to_frame()
    return difference_chart(contest.results, f"map-of-differences-{number}", title, note, states, flows)


def _list(apart: PlansApart) -> Table:
    contest, shifted = apart.contest, apart.lanes[apart.lanes["more"] != 0]
    rows = [(site, row["other"], row["own"]) for site, row in apart.changed_sites.iterrows()]
    for (origin, to, mode), row in shifted.head(_MOST_LANES).iterrows():
        lane = f"{origin} → {to}" + f" by {mode}" * bool(mode)
        rows.append((lane, f"{whole(row['other'])} units", f"{whole(row['own'])} units"))
    cells = pd.DataFrame(rows, columns=["Site or lane", f"{contest.title(apart.other)} ", contest.title(apart.name)])
    note = selection(_MOST_LANES, len(shifted), "lanes that shift most", "contender_flows").strip()
    return Table(f"What changes with {contest.noun(apart.name)}", note, cells, words=3)


def _moves(contest: Contest, name: str, number: int) -> Chart | None:
    money, priced = money_of(contest.results), contest.goal is PROFIT
    losses = contest.moves(name, contest.usual)
    losses = losses[losses.abs() > max(1e-3 * losses.abs().max(), 1e-6)].sort_values(kind="stable")
    trifling = losses.abs().sum() < _TRIFLE * contest.ranked.loc[name, "mean_cost"] and contest.key == "policy"
    if losses.empty or trifling:
        return None
    amounts = [*(contest.goal.sign * losses), contest.goal.sign * contest.behind(name, contest.usual).mean]

    def draw(ax: Axes) -> None:
        marks.bars(ax, amounts, [*(TEAL if loss < 0 else ORANGE for loss in losses), INK])
        marks.name_rows(ax, [*map(label, losses.index), "In all"], [money(amount, signed=True) for amount in amounts])
        marks.money_scale(ax.xaxis, "Effect on profit" if priced else "Change in cost", money, signed=True, ticks=3)

    largest = losses.abs().idxmax()
    side = "more" if (losses[largest] > 0) != (largest == "revenue") else "less"
    title = f"{capital(contest.noun(name))}: {money(abs(losses[largest]))} {side} in {cost_words(largest)}"
    note = f"Means in the twin, against {contest.noun(contest.usual)} on the same futures."
    return Chart(f"money-moves-{number}", title, note, draw, marks.rows_height(len(amounts), 0.22))
