"""What a stress test says."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from reports.findings.evidence import direction, interval, money_of, narrowed, table_of
from reports.findings.plan import site_moves, stopped_early
from reports.kinds import PLAN_TABLES, Kind
from reports.record import Record
from reports.wording import BLANK, count, known, listing, number, percent

_ROWS = 10


def answer(results: Record) -> list[str]:
    ranked = exposures(results)
    sentences = (
        []
        if ranked.empty
        else [_worst(results, ranked), _survival(results, ranked), _warranty(results, ranked), _won(results, ranked)]
    )
    single = "These figures come from one future: run more with --replications to see how far they hold."
    return [
        *sentences,
        site_moves(results),
        _worst_pair(results),
        _worst_scenario(results),
        *(_breaking_point(row) for row in table_of(results, "breaking_point").to_dict("records")),
        single if results.summary["replications"] == 1 else "",
        stopped_early(results),
    ]


def key_table(results: Record) -> pd.DataFrame:
    money = money_of(results)
    rows = [
        (
            row["site"],
            money(row["extra_cost"], signed=True),
            money.span(row.get("extra_cost_ci_low"), row.get("extra_cost_ci_high")),
            survival(row),
            money(row.get("won_back")),
        )
        for row in exposures(results).head(_ROWS).to_dict("records")
    ]
    columns = ["Outage of", "Extra cost", "95% interval", "Survives", "Won back"]
    table = pd.DataFrame(rows, columns=columns)
    return narrowed(table.loc[:, (table != BLANK).any()], ["Won back", "Survives"])


def exposures(results: Record) -> pd.DataFrame:
    table = table_of(results, "exposure")
    return table if table.empty else table.sort_values("extra_cost", ascending=False, kind="stable")


def fragile(results: Record) -> pd.DataFrame:
    """The exposures whose cover runs out before the tested outage ends, the shortest first."""
    table = exposures(results)
    short = (table["survival_days"] < results.summary["outage_days"]) & ~table["survives_horizon"].astype(bool)
    return table[short].sort_values("survival_days", kind="stable")


def exposed(row: Mapping[str, Any]) -> str:
    """What is taken out, in words."""
    return f"the {row['type']} {row['site']}" if row.get("type") in ("country", "border") else row["site"]


def survival(row: dict[str, Any]) -> str:
    return "to the end" if row["survives_horizon"] else count(row["survival_days"], "day")


def named_scenarios(results: Record) -> pd.DataFrame:
    """The named scenarios without replanning, the dearest first."""
    table = table_of(results, "scenarios")
    if table.empty:
        return table
    policy = "static" if "static" in set(table["policy"]) else table["policy"].iloc[0]
    named = table[(table["scenario"] != "base") & (table["policy"] == policy)]
    return named.sort_values("extra_cost", ascending=False, kind="stable")


def _worst(results: Record, ranked: pd.DataFrame) -> str:
    summary, money, top = results.summary, money_of(results), ranked.iloc[0]
    outage = f"{count(summary['outage_days'], 'day')} from day {summary['start_day']}"
    if not top["extra_cost"] > 1e-6:
        return f"No tested outage of {outage} adds cost on average."
    lost = f" and {count(round(top['lost_units']), 'unit')} of lost sales" if top["lost_units"] >= 1 else ""
    doubt = summary["replications"] > 1 and direction(top, prefix="extra_cost_") <= 0
    return (
        f"The largest exposure is {exposed(top)}: without replanning, losing it for {outage} adds "
        f"{money.spoken(top['extra_cost'])}{interval(top, money, 'extra_cost_')}{lost}."
        + " These futures cannot tell that cost from zero."
        * doubt
    )


def _survival(results: Record, ranked: pd.DataFrame) -> str:
    weak = fragile(results)
    if weak.empty:
        covered = ranked["survives_horizon"].astype(bool) | ranked["survival_days"].notna()
        return "At best, stock and the rest of the network can cover each tested outage." if covered.all() else ""
    names = listing(f"{row['site']} ({survival(row)})" for row in weak.to_dict("records"))
    return (
        f"In {len(weak)} of {count(len(ranked), 'tested outage')}, cover runs out before the outage ends: {names}. "
        "Look there first for more stock or a second source."
    )


def _warranty(results: Record, ranked: pd.DataFrame) -> str:
    late = ranked[ranked["warranty_survival_days"].astype(float) < results.summary["outage_days"]]
    return f"Warranty claims run late in {count(len(late), 'outage')}: {listing(late['site'])}." if len(late) else ""


def _won(results: Record, ranked: pd.DataFrame) -> str:
    top, money = ranked.iloc[0], money_of(results)
    if not known(top.get("won_back")) or not top["extra_cost"] > 1e-6:
        return ""
    size = f"{money.spoken(abs(top['won_back']))}{interval(top, money, 'won_back_')}"
    if direction(top, prefix="won_back_") > 0:
        return f"Replanning wins back {size} of the damage from losing {exposed(top)}."
    if direction(top, prefix="won_back_") < 0:
        return f"Replanning adds {money.spoken(-top['won_back'])} to the damage from losing {exposed(top)}."
    return f"These futures do not show that replanning lessens the damage from losing {exposed(top)}."


def _worst_pair(results: Record) -> str:
    pairs, money = table_of(results, "pairs"), money_of(results)
    if pairs.empty or not pairs["extra_cost"].astype(float).max() > 0:
        return ""
    top = pairs.loc[pairs["extra_cost"].astype(float).idxmax()]
    return (
        f"The worst simulated pair of outages is {top['first']} with {top['second']}, which adds "
        f"{money.spoken(top['extra_cost'])}{interval(top, money)}."
    )


def _worst_scenario(results: Record) -> str:
    named, money = named_scenarios(results), money_of(results)
    if named.empty:
        return ""
    top = named.iloc[0]
    if not top["extra_cost"] > 1e-6:
        return "No named scenario adds cost on average."
    which = f"The dearest of {len(named)} named scenarios, {top['scenario']}," if len(named) > 1 else ""
    which = which or f"The scenario {top['scenario']}"
    return f"{which} adds {money.spoken(top['extra_cost'])}{interval(top, money)} under the {top['policy']} policy."


def _breaking_point(row: dict[str, Any]) -> str:
    say = percent if row["measure"].endswith(("_rate", "_share")) else number
    target = f"the {row['measure'].replace('_', ' ')} target of {say(row['target'])}"
    target += f" under the {row['policy']} policy" if row.get("policy") else ""
    if not known(row["value"]) and not known(row["measure_at_value"]):
        return f"There was nothing to measure against {target}."
    if not known(row["value"]):
        varied = "length" if row["vary"] == "days" else "severity"
        return f"No tested {varied} of the disruption ({row['disruption']}) breaks {target}."
    if row["value"] == 0:
        return f"Even undisturbed, {target} is missed, at {say(row['measure_undisturbed'])}."
    size = count(row["value"], "day") if row["vary"] == "days" else f"{number(row['value'])}% severity"
    return f"A disruption of {size} ({row['disruption']}) is enough to break {target}."


_TABLES = (*PLAN_TABLES, "exposure", "service", "pairs", "scenarios", "breaking_point")
KINDS = {"stress": Kind("Stress test", answer, key_table, _TABLES)}
