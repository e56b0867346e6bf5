"""What a comparison of policies or of options says."""

import pandas as pd

from reports.findings.contest import Contest, contests
from reports.findings.evidence import interval, money_of, narrowed
from reports.findings.goal import PROFIT
from reports.findings.knock_on import knock_on, mean_losses
from reports.findings.plan import broken_promise, site_moves, stopped_early
from reports.findings.plans_apart import against_usual
from reports.findings.run import FUTURES_FOR_TAIL, failed_replans
from reports.findings.service import end_backlog, expediting, full_sites
from reports.kinds import FUTURE_TABLES, PLAN_TABLES, Kind
from reports.record import Record
from reports.wording import BLANK, capital, cost_words, count, known, listing, percent


def answer(results: Record) -> list[str]:
    first, *others = contests(results)
    choice, named = _choice(first), others or first.scenario != results.summary.get("scenario", first.scenario)
    return [
        f"In scenario {first.scenario}, {choice}" if named else capital(choice),
        _broken_limits(first),
        _margin(first),
        _doubt(first),
        _other_scenarios(first, others),
        _without_plan(first),
        stopped_early(results),
        _service(first),
        _plan_apart(first),
        _trade_offs(first),
    ]


def details(results: Record) -> list[str]:
    first = contests(results)[0]
    futures = first.futures(first.best)
    return [
        end_backlog(results, futures, f"The cost of {first.noun(first.best)}"),
        knock_on(mean_losses(results, futures)),
        expediting(results, futures),
        site_moves(results),
        broken_promise(results),
        full_sites(results, futures),
        _regret(first),
        failed_replans(results["replications"]["failed_replans"].sum(), results),
    ]


def key_table(results: Record) -> pd.DataFrame:
    every = contests(results)
    table = pd.DataFrame([row for contest in every for row in _rows(contest)])
    table = table.drop(columns=["Scenario"] * (len(every) == 1))
    return narrowed(table.loc[:, (table != BLANK).any()], ["Bad case", "Served", "Fill rate"])


def anchor(contest: Contest) -> str:
    """Options are set against the case as it stands, and policies against the best."""
    return contest.usual if contest.key == "option" else contest.best


def drawbacks(entry: pd.Series, other: pd.Series) -> str:
    """The ways in which `entry` serves worse than `other`, the fill rate apart. Nothing if there are none."""
    worse = {
        "had fewer orders on time": entry["on_time_share"] < other["on_time_share"] - 0.001,
        "lost more sales": entry["lost_units"] > 1.01 * other["lost_units"] + 0.5,
    }
    return listing(way for way, holds in worse.items() if holds)


def _rows(contest: Contest) -> list[dict[str, str]]:
    results, goal, against = contest.results, contest.goal, anchor(contest)
    money = money_of(results).apart(*contest.ranked["level"])
    tail = results.summary["replications"] >= FUTURES_FOR_TAIL and goal is not PROFIT
    rows = []
    for name, entry in contest.entries.iterrows():
        verdict = "no plan" if not known(entry["level"]) else BLANK
        if known(entry["level"]) and name != against:
            difference = money_of(results)(goal.sign * contest.behind(name, against).mean, signed=True)
            verdict = f"{difference}, {'breaks a limit' if entry['broken_limits'] else contest.verdict(name, against)}"
        rows.append({
            "Scenario": contest.scenario,
            contest.key.title(): contest.title(name),
            f"Mean {goal.noun}": money(entry["level"]),
            "Bad case": money(entry["p95_cost"]) if tail else BLANK,
            "Fill rate": percent(entry["fill_rate"]),
            "Served": percent(entry.get("served_share")),
            "Against base" if contest.key == "option" and "base" in contest.ranked.index else "Against best": verdict,
        })  # fmt: skip
    return rows


def _rivals(contest: Contest) -> list[str]:
    """The usual one first, and then from the best down."""
    return sorted(contest.ranked.index[1:].drop(contest.ruled_out), key=lambda name: name != contest.usual)


def _broken_limits(contest: Contest) -> str:
    sentences, money = [], money_of(contest.results)
    for name, broken in contest.ranked["broken_limits"].items():
        ahead = -contest.behind(name, contest.best).mean
        although = f", although it would be {money.spoken(ahead)} ahead" * (ahead > 0)
        verdict = f", and so is not recommended{although}" * (name in contest.ruled_out)
        sentences += [f"{capital(contest.noun(name))} {broken}{verdict}."] if broken else []
    return " ".join(sentences)


def _choice(contest: Contest) -> str:
    best, goal, futures = contest.best, contest.goal, contest.results.summary["replications"]
    level = money_of(contest.results).apart(*contest.ranked["level"]).spoken(contest.ranked["level"].iloc[0])
    noun = contest.noun(best) if best == "base" else f"the {contest.key} {contest.noun(best)}"
    noun += f" (--policy {best})" * (contest.title(best) != best)
    margins = {name: contest.behind(name, best) for name in _rivals(contest)}
    if not margins and contest.ruled_out:
        return f"choose {noun}: it alone keeps the case's limits, and has a mean {goal.noun} of {level}."
    if not margins:
        return f"{noun}, the only one that was run, has a mean {goal.noun} of {level} over {count(futures, 'future')}."
    keeping = " that keep the case's limits" * bool(contest.ruled_out)
    if futures == 1:
        among = f" of those{keeping}" * bool(keeping)
        return f"{noun} has the {goal.best} {goal.noun}{among} in the one simulated future, {level}."
    standing = (
        f"the {goal.best} mean {goal.noun} of the {len(margins) + 1}{keeping} on the same {futures:,} futures, {level}"
    )
    if not all(margin.clear or margin.same for margin in margins.values()):
        return f"{noun} has {standing}, but no choice is certain yet."
    if contest.usual in margins and margins[contest.usual].same:
        return f"stay with {contest.noun(contest.usual)}: {noun} has {standing}, but gains next to nothing."
    return f"{'stay with' if best == 'base' else 'choose'} {noun}: it has {standing}."


def _margin(contest: Contest) -> str:
    beaten = [name for name in _rivals(contest) if contest.behind(name, contest.best).clear]
    if not beaten:
        return ""
    money, margin = money_of(contest.results), contest.behind(beaten[0], contest.best)
    lead = f"{money.spoken(margin.mean)} against {contest.noun(beaten[0])}{interval(vars(margin), money)}"
    also = f", and is also {contest.goal.better} than {listing(map(contest.noun, beaten[1:]))}" if beaten[1:] else ""
    return f"It {contest.goal.gains} {lead}{_cause(contest, beaten[0])}{also}."


def _cause(contest: Contest, beaten: str) -> str:
    savings = contest.moves(beaten, contest.best)
    if not savings.max() > 0:
        return ""
    name, amount = savings.idxmax(), money_of(contest.results).spoken(savings.max())
    return f", above all through {amount} {'more revenue' if name == 'revenue' else f'less in {cost_words(name)}'}"


def _doubt(contest: Contest) -> str:
    margins = {name: contest.behind(name, contest.best) for name in _rivals(contest)}
    if margins and contest.results.summary["replications"] == 1:
        return "One future cannot tell them apart: run more with --replications before you choose."
    clauses = []
    if same := [name for name, margin in margins.items() if margin.same]:
        names = listing(map(contest.noun, same))
        clauses.append(f"its {contest.goal.noun} and that of {names} are {margins[same[0]].same}")
    if unsure := [name for name, margin in margins.items() if not (margin.clear or margin.same)]:
        needed = pd.Series([margins[name].futures_needed for name in unsure], dtype=float).max()
        more = f"about {needed:,.0f} would do" if known(needed) else "add more"
        names = listing(map(contest.noun, unsure))
        clauses.append(f"the futures are too few to tell it from {names}: {more} (--replications)")
    return f"{capital('; '.join(clauses))}." if clauses else ""


def _other_scenarios(first: Contest, others: list[Contest]) -> str:
    if not others or len(first.entries) == 1:
        return ""
    wins = [f"{other.noun(other.best)} in scenario {other.scenario}" for other in others if other.best != first.best]
    mean = f"the {first.goal.best} mean {first.goal.noun}"
    return (
        f"{capital(mean)} goes to {listing(wins)}."
        if wins
        else f"{capital(first.noun(first.best))} has {mean} in every scenario."
    )


def _without_plan(contest: Contest) -> str:
    names = contest.entries.index[contest.entries["level"].isna()]
    return f"No plan is feasible for {listing(map(contest.noun, names))}; the warnings say why." if len(names) else ""


def _service(contest: Contest) -> str:
    def shares(name: str) -> list[str]:
        return [percent(share) for share in contest.ranked.loc[name].filter(["fill_rate", "served_share"])]

    if not known(contest.ranked["fill_rate"].iloc[0]):
        return ""
    fill, *served = shares(contest.best)
    text = f"With {contest.noun(contest.best)}, {fill} of units ship on the day of the order" + "".join(
        f" and {s} at all" for s in served
    )
    for rival in _rivals(contest)[:1]:
        same = shares(rival) == shares(contest.best)
        text += f", {'as' if same else f'against {listing(shares(rival))}'} with {contest.noun(rival)}"
    return f"{text}."


def _plan_apart(contest: Contest) -> str:
    """Of the winner, or if that is the usual one, of the next."""
    for apart in against_usual(contest)[:1]:
        if contest.key == "option" or apart.differ:
            return f"Against {contest.noun(apart.other)}, the plan of {contest.noun(apart.name)} {apart.words()}."
    return ""


def _trade_offs(contest: Contest) -> str:
    ranked, clauses = contest.ranked, []
    best = ranked.iloc[0]
    if ranked["fill_rate"].max() - best["fill_rate"] >= 0.001:
        top = ranked.loc[ranked["fill_rate"].idxmax()]
        rates = f"{percent(top['fill_rate'])} against {percent(best['fill_rate'])}"
        praise, worse = f"{contest.noun(top.name)} had the highest fill rate ({rates})", drawbacks(top, best)
        clauses.append(f"service is mixed: {praise}, but it {worse}" if worse else praise)
    tail = contest.results.summary["replications"] >= FUTURES_FOR_TAIL and contest.goal is not PROFIT
    if tail and ranked["p95_cost"].min() < 0.999 * best["p95_cost"]:
        money = money_of(contest.results).apart(*ranked["p95_cost"])
        costs = f"{money(ranked['p95_cost'].min())} against {money(best['p95_cost'])}"
        clauses.append(f"{contest.noun(ranked['p95_cost'].idxmin())} had the mildest bad case ({costs})")
    return f"In these futures, {'; '.join(clauses)}." if clauses else ""


def _regret(contest: Contest) -> str:
    best, money = contest.ranked.iloc[0], money_of(contest.results)
    if not known(best.get("regret")):
        return ""
    side = f"behind{interval(best, money, 'regret_')}" if best["regret"] >= 0 else "ahead"
    return (
        "Against the hindsight reference, which plans each future with full knowledge of it, "
        f"{contest.noun(contest.best)} is {money.spoken(abs(best['regret']))} {side}."
    )


_PLANS = tuple(name.replace("plan_", "contender_") for name in PLAN_TABLES if name != "places")
_OWN = ("decisions", "policies", "options", "differences", "components", "hindsight")
KINDS = {"compare": Kind("Comparison", answer, key_table, (*PLAN_TABLES, *FUTURE_TABLES, *_PLANS, *_OWN), details)}
