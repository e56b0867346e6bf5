"""The page of a failure law fitted to warranty history."""

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.style import BLUE, GREY, INK, ORANGE, PALE
from reports.findings import key_table
from reports.findings.evidence import table_of
from reports.pages.blocks import Page, Table, Tile, section
from reports.record import Record
from reports.wording import BLANK, count, known, label, number, percent, whole


def warranty_page(results: Record) -> Page:
    summary = results.summary
    lead = "" if summary["reliable"] else "The data cannot support this fit well. Read the warnings before you use it."
    parameters = Table("The fitted parameters", summary["convention"], key_table(results))
    return Page(
        _tiles(results),
        [
            *section("Bad batches", [_alarms(results)]),
            *section("Fit and forecast", [_curve(results), _forecast(results), _cohorts(results)], lead),
            *section("In numbers", [parameters, _laws(results), _conventions(results)]),
        ],
    )


def _tiles(results: Record) -> list[Tile]:
    summary, coming = results.summary, results.summary.get("claims_to_come") or {}
    tiles = [
        Tile("Shape", number(summary["failure_shape"], 4), f"{label(summary['failure_law'])} law"),
        Tile(
            "Scale",
            count(summary["failure_scale_days"], "day"),
            f"{number(summary['failure_scale'], 4)} {summary['time_unit']}",
        ),
        Tile("Failures seen", whole(summary["failures"]), f"among {whole(summary['units'])} units"),
    ]
    if known(coming.get("mean")):
        span = f"{whole(coming['low'])} to {whole(coming['high'])}" if known(coming.get("high")) else ""
        tiles.append(Tile("Claims to come", whole(coming["mean"]), span))
    return tiles


def _alarms(results: Record) -> Table | None:
    alarms = table_of(results, "alarms")
    if alarms.empty:
        return None
    rows = [
        (str(row.cohort), row.visible_since if isinstance(row.visible_since, str) and row.visible_since else BLANK)
        + tuple(map(whole, (row.units, row.claims, row.expected, row.excess, row.excess_to_come)))
        for row in alarms.itertuples()
    ]
    cells = pd.DataFrame(rows, columns=["Cohort", "Visible since", "Units", "Claims", "Expected", "Excess", "To come"])
    note = "To come: the further excess within the warranty, if the cohort keeps failing at its rate so far."
    return Table("Cohorts whose claims run above the law", note, cells, words=2)


def _curve(results: Record) -> Chart | None:
    curve, warranty = table_of(results, "curve").astype(float), results.summary.get("warranty_days")
    if curve.empty:
        return None
    seen = curve.dropna(subset="observed")

    def draw(ax: Axes) -> None:
        ax.fill_between(curve["age_days"], curve["fitted_low"], curve["fitted_high"], color=PALE, alpha=0.55, lw=0)
        ax.vlines(seen["age_days"], seen["observed_low"], seen["observed_high"], color=GREY, lw=0.5)
        sns.lineplot(curve, x="age_days", y="fitted", color=BLUE, errorbar=None, ax=ax)
        sns.scatterplot(
            seen, x="age_days", y="observed", color=INK, s=14 if len(seen) < 40 else 5, lw=0, zorder=4, ax=ax
        )
        key = {"Observed": marks.dot(INK, ms=3.5), "Fitted": marks.line(BLUE), "95% interval": marks.swatch(PALE, 0.55)}
        if known(warranty) and warranty <= curve["age_days"].max():
            ax.axvline(warranty, color=ORANGE, ls=":", lw=1.3)
            key["Warranty ends"] = marks.line(ORANGE, ":", lw=1.3)
        ax.set(xlim=(0, None), ylim=(0, None))
        marks.time_axis(ax, "Age (days)", ticks=6)
        marks.share_scale(ax.yaxis, "Share failed")
        marks.legend(ax, key)

    last = (seen if len(seen) else curve).iloc[-1]
    age = count(last["age_days"], "day")
    title = f"By {age}, {percent(last['observed'])} had failed; the fit says {percent(last['fitted'])}"
    return Chart(
        "fit", title, "The observed share allows for units that are still too young to have failed.", draw, 2.7
    )


def _forecast(results: Record) -> Chart | None:
    ahead, past = table_of(results, "claims_forecast"), table_of(results, "claims_history")
    if ahead.empty:
        return None

    def draw(ax: Axes) -> None:
        key = {}
        if len(past):
            # History comes in the file's own steps, which need not be as long as the forecast's periods.
            step = results.summary["unit_days"] / results.summary["period_days"]
            middles = (past["period"] - 0.5) * step + 0.5
            ax.bar(middles, past["claims"] / step, 0.75 * step, color=GREY)
            ax.plot(middles, past["fitted"] / step, color=BLUE, ls=":", lw=1.2)
            key = {"Claims so far": marks.swatch(GREY), "Fitted": marks.line(BLUE, ":", lw=1.2)}
        ax.fill_between(
            ahead["period"], ahead["low"].astype(float), ahead["high"].astype(float), color=PALE, alpha=0.55, lw=0
        )
        sns.lineplot(ahead, x="period", y="claims", color=BLUE, marker="o", ms=2.5, mew=0, errorbar=None, ax=ax)
        ax.set_ylim(0, None)
        marks.time_axis(ax, f"Periods from now ({number(results.summary['period_days'])} days each)")
        marks.scale(ax.yaxis, "Claims a period")
        marks.legend(ax, key | {"Forecast": marks.line(BLUE), "95% interval": marks.swatch(PALE, 0.55)})

    title = f"Expect {count(ahead['claims'].sum(), 'more claim')} in the next {count(len(ahead), 'period')}"
    return Chart("claims-forecast", title, "From units already in the field; future sales add to it.", draw, 2.7)


def _cohorts(results: Record) -> Chart | None:
    cohorts = table_of(results, "cohorts")
    cohorts = cohorts if cohorts.empty else cohorts[cohorts["shipped"] > 0]
    if len(cohorts) < 2:
        return None
    surprise = (cohorts["claims"] - cohorts["fitted"]).abs() / cohorts["fitted"].clip(lower=1) ** 0.5
    shown = cohorts.loc[surprise.nlargest(24).index].sort_index()

    def draw(ax: Axes) -> None:
        marks.bars(ax, shown["claims"] / shown["shipped"], PALE)
        ax.scatter(shown["fitted"] / shown["shipped"], range(len(shown)), 16, BLUE, zorder=4)
        marks.name_rows(
            ax, list(shown["cohort"]), [f"{whole(r.claims)} of {whole(r.shipped)}" for r in shown.itertuples()]
        )
        marks.share_scale(ax.xaxis, "Share returned so far")
        marks.legend(ax, {"Observed": marks.swatch(PALE), "Fitted": marks.dot(BLUE, ms=4)})

    top = cohorts.loc[surprise.idxmax()]
    claims = f"{count(top['claims'], 'claim')} against {number(top['fitted'], 2)}"
    title = f"Shipment {top['cohort']} is furthest from the fit: {claims}"
    note = "A shipment far above the fit may be a bad batch."
    note += f" Shown: the {len(shown)} furthest from it, of {len(cohorts)}." * (len(shown) < len(cohorts))
    return Chart("cohorts", title, note, draw, marks.rows_height(len(shown), 0.18) + 0.2, wide=True)


def _alternatives(table: pd.DataFrame, name: str, names: list[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: [f"{text} (used)" if chosen else text for text, chosen in zip(names, table["chosen"], strict=True)],
            "Shape": [number(shape, 4) for shape in table["failure_shape"]],
            "Scale (days)": [number(scale, 4) for scale in table["failure_scale_days"]],
            "Share that can fail": [percent(pct / 100) if known(pct) else BLANK for pct in table["defective_pct"]],
        }
    )


def _laws(results: Record) -> Table | None:
    laws = table_of(results, "laws")
    if laws.empty:
        return None
    names = [label(row.failure_law) + ", defective fraction" * bool(row.defective) for row in laws.itertuples()]
    cells = _alternatives(laws, "Law", names).assign(
        AIC=[f"{aic:,.1f}" if known(aic) else BLANK for aic in laws["aic"]]
    )
    return Table("Other laws", "A lower AIC is a better fit; a difference under 2 means little.", cells)


def _conventions(results: Record) -> Table | None:
    table = table_of(results, "conventions")
    if len(table) < 2:
        return None
    cells = _alternatives(table, "Ages", list(table["ages"]))
    return Table("Other ways to count age", "The same data under each convention.", cells)


PAGES = {"fit warranty": warranty_page}
