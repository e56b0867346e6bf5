"""What a comparison of policies says."""

from typing import Any

import pandas as pd

from reports.findings.evidence import interval, money_of, narrowed, table_of
from reports.findings.plan import site_moves, stopped_early
from reports.findings.run import FUTURES_FOR_TAIL, failed_replans
from reports.findings.service import end_backlog, full_sites
from reports.kinds import FUTURE_TABLES, PLAN_TABLES, Kind
from reports.record import Record
from reports.wording import count, known, listing, percent


def answer(results: Record) -> list[str]:
    policies = table_of(results, "policies")
    scenarios = list(policies["scenario"].unique())
    first = policies[policies["scenario"] == scenarios[0]].sort_values("mean_cost", kind="stable")
    opening = f"In scenario {scenarios[0]}, the" if len(scenarios) > 1 else "The"
    futures = futures_of(results, first.iloc[0])
    return [
        f"{opening} {_cheapest(results, first)}",
        *_margins(results, first),
        _trade_offs(results, first),
        end_backlog(results, futures, f"The cost of {first['policy'].iloc[0]}"),
        site_moves(results),
        full_sites(results, futures),
        _regret(results, first.iloc[0]),
        _other_scenarios(policies, scenarios),
        failed_replans(policies["failed_replans"].sum(), results),
        stopped_early(results),
    ]


def key_table(results: Record) -> pd.DataFrame:
    policies = table_of(results, "policies")
    money = money_of(results).apart(*policies["mean_cost"])
    rows = []
    for scenario, group in policies.groupby("scenario", sort=False):
        ranked = group.sort_values("mean_cost", kind="stable")
        best = ranked["policy"].iloc[0]
        for row in ranked.itertuples():
            pair = difference(results, scenario, row.policy, best)
            verdict = "lowest mean" if row.policy == best else _verdict(results, pair)
            cells = (money(row.mean_cost), money(row.p95_cost), percent(row.fill_rate))
            rows.append((scenario, row.policy, *cells, verdict))
    columns = ["Scenario", "Policy", "Mean cost", "Bad case", "Fill rate", "Against lowest"]
    table = pd.DataFrame(rows, columns=columns)
    if policies["scenario"].nunique() > 1:  # A terminal is narrow.
        return table.drop(columns=["Bad case", "Fill rate"])
    table = table.drop(columns=["Scenario", *["Bad case"] * (results.summary["replications"] < FUTURES_FOR_TAIL)])
    return narrowed(table, ["Bad case", "Fill rate"])


def futures_of(results: Record, policy: pd.Series) -> pd.DataFrame:
    """The futures behind one row of the table of policies."""
    futures = results["replications"]
    return futures[(futures["scenario"] == policy["scenario"]) & (futures["policy"] == policy["policy"])]


def drawbacks(policy: pd.Series, other: pd.Series) -> str:
    """The ways in which `policy` serves worse than `other`, the fill rate apart. Nothing if there are none."""
    worse = {
        "had fewer orders on time": policy["on_time_share"] < other["on_time_share"] - 0.001,
        "lost more sales": policy["lost_units"] > 1.01 * other["lost_units"] + 0.5,
    }
    return listing(way for way, holds in worse.items() if holds)


def difference(results: Record, scenario: str, policy: str, against: str) -> dict[str, Any]:
    """The cost of `policy` less that of `against`, in whichever order the table holds the pair."""
    for row in table_of(results, "differences").to_dict("records"):
        if (row["scenario"], row["policy"], row["against"]) == (scenario, policy, against):
            return {key: row[key] for key in ("mean", "ci_low", "ci_high")} | {"dearer": row["verdict"] == "dearer"}
        if (row["scenario"], row["against"], row["policy"]) == (scenario, policy, against):
            flipped = {"mean": row["mean"], "ci_low": row["ci_high"], "ci_high": row["ci_low"]}
            amounts = {key: -value if known(value) else None for key, value in flipped.items()}
            return amounts | {"dearer": row["verdict"] == "cheaper"}
    return {}


def _verdict(results: Record, pair: dict[str, Any]) -> str:
    word = "dearer" if pair.get("dearer") else "unclear"
    return f"{money_of(results)(pair['mean'], signed=True)}, {word}" if pair else "not compared"


def _cheapest(results: Record, ranked: pd.DataFrame) -> str:
    best, futures = ranked.iloc[0], results.summary["replications"]
    money = money_of(results).apart(*ranked["mean_cost"])
    cost, planned = money.spoken(best["mean_cost"]), money.spoken(results.summary["planned_cost"])
    if len(ranked) == 1:
        return (
            f"one policy, {best['policy']}, costs {cost} over {count(futures, 'future')}; the plan promised {planned}."
        )
    if futures == 1:
        return f"lowest cost in the one simulated future is {cost}, with {best['policy']}; the plan promised {planned}."
    return (
        f"lowest average cost of {len(ranked)} policies on the same {futures:,} futures is {cost}, with "
        f"{best['policy']}; the plan promised {planned}."
    )


def _margins(results: Record, ranked: pd.DataFrame) -> list[str]:
    best, money = ranked.iloc[0], money_of(results)
    pairs = {name: difference(results, best["scenario"], name, best["policy"]) for name in ranked["policy"].iloc[1:]}
    if not pairs:
        return []
    if results.summary["replications"] == 1:
        return ["One future cannot tell policies apart: run more with --replications before you choose."]
    beaten = [name for name, pair in pairs.items() if pair.get("dearer")]
    tied = [name for name, pair in pairs.items() if pair and name not in beaten]
    sentences = []
    if beaten:
        name = "static" if "static" in beaten else beaten[0]
        others = [other for other in beaten if other != name]
        also = f", and is also cheaper than {listing(others)}" if others else ""
        saving = f"{money.spoken(pairs[name]['mean'])} against {name}{interval(pairs[name], money)}"
        sentences.append(f"It saves {saving}{also}.")
    if tied:
        sentences.append(
            f"On cost it cannot be told apart from {listing(tied)}. Choose among them on service and ease of use, "
            "or add futures with --precision."
        )
    elif len(beaten) == len(pairs):
        several = results["policies"]["scenario"].nunique() > 1
        sentences.append(f"On cost, choose {best['policy']}{' in that scenario' if several else ''}.")
    return sentences


def _trade_offs(results: Record, ranked: pd.DataFrame) -> str:
    best, clauses = ranked.iloc[0], []
    for _, static in ranked[ranked["policy"] == "static"].iterrows():
        if best["fill_rate"] - static["fill_rate"] >= 0.005:
            rates = f"{percent(best['fill_rate'])} against {percent(static['fill_rate'])}"
            clauses.append(_qualified(f"its fill rate was {rates} for static", best, static))
    if ranked["fill_rate"].max() - best["fill_rate"] >= 0.001:
        top = ranked.loc[ranked["fill_rate"].idxmax()]
        rates = f"{percent(top['fill_rate'])} against {percent(best['fill_rate'])}"
        clauses.append(_qualified(f"{top['policy']} had the highest fill rate ({rates})", top, best))
    if results.summary["replications"] >= FUTURES_FOR_TAIL and ranked["p95_cost"].min() < 0.999 * best["p95_cost"]:
        safe, money = ranked.loc[ranked["p95_cost"].idxmin()], money_of(results).apart(*ranked["p95_cost"])
        costs = f"{money(safe['p95_cost'])} against {money(best['p95_cost'])}"
        clauses.append(f"{safe['policy']} had the mildest bad case ({costs})")
    return f"In these futures, {'; '.join(clauses)}." if clauses else ""


def _qualified(praise: str, policy: pd.Series, other: pd.Series) -> str:
    worse = drawbacks(policy, other)
    return f"service is mixed: {praise}, but it {worse}" if worse else praise


def _regret(results: Record, best: pd.Series) -> str:
    if not known(best.get("regret")):
        return ""
    side = "more" if best["regret"] >= 0 else "less"
    money = money_of(results)
    return (
        f"Against the hindsight reference, which plans each future with full knowledge of it, {best['policy']} costs "
        f"{money.spoken(abs(best['regret']))} {side}{interval(best, money, 'regret_') if side == 'more' else ''}."
    )


def _other_scenarios(policies: pd.DataFrame, scenarios: list[str]) -> str:
    if len(scenarios) == 1 or policies["policy"].nunique() == 1:
        return ""
    winners = policies.loc[policies.groupby("scenario", sort=False)["mean_cost"].idxmin()]
    others = winners[winners["policy"] != winners["policy"].iloc[0]]
    if others.empty:
        return f"The same policy has the lowest average in all {len(scenarios)} scenarios."
    wins = listing(f"{row.policy} in {row.scenario}" for row in others.itertuples())
    return f"Elsewhere the lowest mean goes to {wins}."


_TABLES = (*PLAN_TABLES, *FUTURE_TABLES, "decisions", "policies", "differences", "hindsight")
KINDS = {"compare": Kind("Policies compared", answer, key_table, _TABLES)}
