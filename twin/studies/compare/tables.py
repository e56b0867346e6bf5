"""The tables of a comparison: the standings, every contender's futures and every contender's plan."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from reports.spool import LazyTables, joined, labelled
from twin.studies.compare.standings import Row, Standings

Plans = Mapping[str, tuple[dict[str, Any], dict[str, pd.DataFrame]]]  # by a contender's key, from `about_plan`

_WORDS = ("scenario", "policy", "option", "against", "component", "verdict", "finding", "broken_limits")
_PAIR = ("against", "mean", "ci_low", "ci_high", "verdict", "finding", "futures_needed")
_AGAINST_BASE = ("difference", "difference_ci_low", "difference_ci_high", "verdict", "futures_needed")


def ranking(standings: Sequence[Standings], plans: Plans, hindsight: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    key, entries = standings[0].key, []
    for each in standings:
        for one in each.contenders:
            row = each.entry(one.name, plans[one.key][0]["plan"]) if one.setup else {}
            entries.append(row | (each.against_base(one.name) if key == "option" else each.regret(one.name, hindsight)))
    if key == "option":
        tables = {"options": _table(entries, ["option", "scenario"], _AGAINST_BASE)}
    else:
        tables = {"policies": _table(entries, ["scenario", "policy"])}
    tables["differences"] = _table([row for each in standings for row in each.differences()], ["scenario", key, *_PAIR])
    tables["components"] = _table([row for each in standings for row in each.components()], ["scenario", key])
    return tables if hindsight is None else tables | {"hindsight": hindsight}


def futures(standings: Sequence[Standings]) -> LazyTables:
    tables = joined(
        labelled(outcome.tables, {"option": name}) if each.key == "option" else outcome.tables
        for each in standings
        for name, outcome in each.outcomes.items()
    )
    del tables["effort"]
    return tables


def every_plan(standings: Sequence[Standings], plans: Plans) -> LazyTables:
    """In the layout of the winner's tables, under the names `contender_sites` and so on."""

    def renamed(tables: Mapping[str, pd.DataFrame]) -> LazyTables:
        return LazyTables({name.replace("plan_", "contender_"): tables[name] for name in tables if name != "places"})

    return joined(
        labelled(renamed(plans[one.key][1]), {"scenario": one.scenario, each.key: one.name})
        for each in standings
        for one in each.contenders
        if one.setup
    )


def _table(rows: Sequence[Row], first: Sequence[str], always: Sequence[str] = ()) -> pd.DataFrame:
    named = (name for row in sorted(rows, key=len, reverse=True) for name in row)
    table = pd.DataFrame(rows, columns=list(dict.fromkeys([*first, *named, *always])))
    return table.astype({name: float for name in table.select_dtypes(exclude="number") if name not in _WORDS})
