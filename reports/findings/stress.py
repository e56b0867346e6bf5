"""What a stress test says."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from reports.findings.evidence import direction, interval, money_of, narrowed, table_of
from reports.findings.goal import COST, goal_of
from reports.findings.knock_on import knock_on, mean_losses
from reports.findings.names import quoted_policy
from reports.findings.plan import site_moves, stopped_early
from reports.kinds import PLAN_TABLES, Kind
from reports.record import Record
from reports.wording import BLANK, capital, count, known, listing, number, percent

_ROWS = 10


def answer(results: Record) -> list[str]:
    ranked = exposures(results)
    asked = [_breaking_point(results, row) for row in table_of(results, "breaking_point").to_dict("records")]
    if ranked.empty:
        idle = "The plan opens none of the tested sites, so losing them costs nothing."
        return [*asked, idle * (len(table_of(results, "exposure")) > 0), _worst_scenario(results)]
    return [
        *asked,
        _worst(results, ranked),
        _doubt(results, ranked),
        stopped_early(results),
        _survival(results, ranked),
        knock_on(mean_losses(results)),
        _won(results, ranked),
        _worst_scenario(results),
        _worst_pair(results),
    ]


def details(results: Record) -> list[str]:
    ranked, tested = exposures(results), table_of(results, "exposure")
    idle = tested[~tested.index.isin(ranked.index)].get("site", [])
    return [
        _warranty(results, ranked) if len(ranked) else "",
        site_moves(results),
        f"Not counted, as the plan does not run them: {listing(idle, 8)}." if len(idle) and len(ranked) else "",
    ]


def key_table(results: Record) -> pd.DataFrame:
    money = money_of(results)
    rows = [
        (
            row["site"],
            money(row["harm"], signed=goal_of(results) is COST),
            money.span(row["harm_ci_low"], row["harm_ci_high"]),
            survival(row),
            money(row.get("won_back")),
        )
        for row in exposures(results).head(_ROWS).to_dict("records")
    ]
    columns = ["Outage of", harm_title(results), "95% interval", "Survives", "Won back"]
    table = pd.DataFrame(rows, columns=columns)
    return narrowed(table.loc[:, (table != BLANK).any()], ["Won back", "Survives"])


def harm_title(results: Record) -> str:
    return "Extra cost" if goal_of(results) is COST else "Lost profit"


def harms(results: Record, name: str) -> pd.DataFrame:
    """The table, the worst first, with `harm` and its interval: the lost profit, or without prices the extra cost."""
    table = table_of(results, name)
    if table.empty:
        return table
    column = "lost_profit" if "lost_profit" in table else "extra_cost"
    prefix = f"{column}_" if f"{column}_ci_low" in table else ""
    harm = {"harm": table[column], **{f"harm_{end}": table[prefix + end] for end in ("ci_low", "ci_high")}}
    if f"{column}_replanned" in table:
        harm["harm_replanned"] = table[f"{column}_replanned"]
    table = table.assign(**harm).astype(dict.fromkeys(harm, float))
    return table.sort_values("harm", ascending=False, kind="stable")


def exposures(results: Record) -> pd.DataFrame:
    """Without the sites that never open."""
    table = harms(results, "exposure")
    return table[table["in_plan"].astype(bool)] if "in_plan" in table else table


def fragile(results: Record) -> pd.DataFrame:
    """The exposures whose cover runs out before the tested outage ends, the shortest first."""
    table = exposures(results)
    short = (table["survival_days"] < results.summary["outage_days"]) & ~table["survives_horizon"].astype(bool)
    return table[short].sort_values("survival_days", kind="stable")


def exposed(row: Mapping[str, Any]) -> str:
    """What is taken out, in words."""
    return f"the {row['type']} {row['site']}" if row.get("type") in ("country", "border", "supplier") else row["site"]


def survival(row: dict[str, Any]) -> str:
    return "to the end" if row["survives_horizon"] else count(row["survival_days"], "day")


def named_scenarios(results: Record) -> pd.DataFrame:
    """The named scenarios without replanning, the worst first."""
    table = harms(results, "scenarios")
    if table.empty:
        return table
    policy = "static" if "static" in set(table["policy"]) else results["scenarios"]["policy"].iloc[0]
    return table[(table["scenario"] != "base") & (table["policy"] == policy)]


def no_harm(results: Record) -> str:
    """The end of a sentence that begins "No outage"."""
    return f"{'adds cost' if goal_of(results) is COST else 'lowers profit'} on average"


def _costs(results: Record, row: Mapping[str, Any]) -> str:
    money = money_of(results)
    amount = f"{money.spoken(row['harm'])}{'' if goal_of(results) is COST else ' of profit'}"
    return f"costs {amount}{interval(row, money, 'harm_')}"


def _worst(results: Record, ranked: pd.DataFrame) -> str:
    summary, top = results.summary, ranked.iloc[0]
    outage = f"{count(summary['outage_days'], 'day')} from day {summary['start_day']}"
    if not top["harm"] > 1e-6:
        return f"No tested outage of {outage} {no_harm(results)}."
    lost = f", with {count(round(top['lost_units']), 'unit')} of sales lost" if top["lost_units"] >= 1 else ""
    return (
        f"The largest exposure is {exposed(top)}: without replanning, losing it for {outage} "
        f"{_costs(results, top)}{lost}."
    )


def _doubt(results: Record, ranked: pd.DataFrame) -> str:
    if results.summary["replications"] == 1:
        return "These figures come from one future: run more with --replications to see how far they hold."
    unsure = ranked["harm"].iloc[0] > 1e-6 and direction(ranked.iloc[0], prefix="harm_") <= 0
    return "These futures cannot tell that from zero: run more with --replications." if unsure else ""


def _survival(results: Record, ranked: pd.DataFrame) -> str:
    weak = fragile(results)
    if weak.empty:
        covered = ranked["survives_horizon"].astype(bool) | ranked["survival_days"].notna()
        return "At best, stock and the rest of the network can cover each tested outage." if covered.all() else ""
    names = listing(f"{row['site']} ({survival(row)})" for row in weak.to_dict("records"))
    return (
        f"In {len(weak)} of {count(len(ranked), 'tested outage')}, cover runs out before the outage ends, so look "
        f"there first for more stock or a second source: {names}."
    )


def _warranty(results: Record, ranked: pd.DataFrame) -> str:
    late = ranked[ranked["warranty_survival_days"].astype(float) < results.summary["outage_days"]]
    return f"Warranty claims run late in {count(len(late), 'outage')}: {listing(late['site'])}." if len(late) else ""


def _won(results: Record, ranked: pd.DataFrame) -> str:
    top, money = ranked.iloc[0], money_of(results)
    if not known(top.get("won_back")) or not top["harm"] > 1e-6:
        return ""
    size = f"{money.spoken(abs(top['won_back']))}{interval(top, money, 'won_back_')}"
    policy = f"the policy {quoted_policy(results, results.summary['policy'])}"
    if direction(top, prefix="won_back_") > 0:
        return f"{capital(policy)} wins back {size} of the damage from losing {exposed(top)}."
    if direction(top, prefix="won_back_") < 0:
        return f"{capital(policy)} adds {money.spoken(-top['won_back'])} to the damage from losing {exposed(top)}."
    return f"These futures do not show that {policy} lessens the damage from losing {exposed(top)}."


def _worst_pair(results: Record) -> str:
    pairs = harms(results, "pairs")
    if pairs.empty or not pairs["harm"].max() > 0:
        return ""
    top = pairs.iloc[0]
    return f"The worst simulated pair of outages, {top['first']} with {top['second']}, {_costs(results, top)}."


def _worst_scenario(results: Record) -> str:
    named = named_scenarios(results)
    if named.empty:
        return ""
    top = named.iloc[0]
    if not top["harm"] > 1e-6:
        return f"No named scenario {no_harm(results)}."
    which = f"The worst of {len(named)} named scenarios, {top['scenario']}," if len(named) > 1 else ""
    which = which or f"The scenario {top['scenario']}"
    return f"{which} {_costs(results, top)} {under(results, top['policy'])}."


def under(results: Record, policy: str) -> str:
    return "without replanning" if policy == "static" else f"under the policy {quoted_policy(results, policy)}"


def _breaking_point(results: Record, row: dict[str, Any]) -> str:
    say = percent if row["measure"].endswith(("_rate", "_share")) else number
    target = f"the {row['measure'].replace('_', ' ')} target of {say(row['target'])}"
    target += f" {under(results, row['policy'])}" if row.get("policy") else ""
    if not known(row["value"]) and not known(row["measure_at_value"]):
        return f"There was nothing to measure against {target}."
    if not known(row["value"]):
        varied = "length" if row["vary"] == "days" else "severity"
        return f"No tested {varied} of the disruption ({row['disruption']}) breaks {target}."
    if row["value"] == 0:
        return f"Even undisturbed, {target} is missed, at {say(row['measure_undisturbed'])}."
    size = count(row["value"], "day") if row["vary"] == "days" else f"{number(row['value'])}% severity"
    return f"A disruption of {size} ({row['disruption']}) is enough to break {target}."


_TABLES = (*PLAN_TABLES, "exposure", "service", "pairs", "scenarios", "breaking_point", "knock_on")
KINDS = {"stress": Kind("Stress test", answer, key_table, _TABLES, details)}
