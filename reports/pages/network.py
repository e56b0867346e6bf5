"""The plan's network: a map, or without coordinates a layered diagram."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from reports.drawing import geography
from reports.drawing.chart import Chart
from reports.drawing.network import LAYERS, Scene, draw_layers, draw_map
from reports.findings.evidence import table_of
from reports.findings.names import calendar_of
from reports.findings.plan import planned_changes
from reports.pages.blocks import Section, Table, section
from reports.record import Record
from reports.wording import count, listing, percent, whole

_MOST_LANES = 900
_MOST_IN_LAYER = 16
_VERBS = {"Open": "opened", "Close": "closed"}


def network_section(results: Record, title: str = "The planned network") -> list[Section]:
    if table_of(results, "plan_sites").empty:
        return []
    states, flows = site_states(results), _flows(results)
    places, left_out = _places(results, states, flows)
    if left_out is None:
        charts = [_layers("network", _title(results), "", places, states, flows)]
    else:
        charts = _maps(results, _scene(places, states, flows), len(flows), left_out)
    decisions = _decisions(results, wide=sum(not chart.wide for chart in charts) % 2 == 0)
    return section(title, [*charts, decisions], periods=results.summary["periods"])


def difference_chart(
    results: Record, name: str, title: str, note: str, states: pd.DataFrame, flows: pd.DataFrame
) -> Chart:
    """Two plans in one picture. A map shows the part of the world in which they differ."""
    places, left_out = _places(results, states, flows)
    if left_out is None:
        return _layers(name, title, f"{note} ", places, states, flows)
    moved = flows.index[flows.index.get_level_values("direction") != "kept"].to_frame()
    changed = states.index[~states.iloc[:, 0].isin(["Open", "Not open"])]
    places = places.sort_index(key=lambda names: ~names.isin(changed), kind="stable")
    scene = _scene(places, states, flows)
    shown = places.index[places.index.isin([*changed, *moved["from"], *moved["to"]])]
    shown = shown if len(moved) else places.index
    draw = partial(draw_map, scene=scene, shown=shown, key=True, markets=len(shown) <= 24)
    look = {"wide": True, "live": scene.live(), "still": partial(draw, still=True), **_heights(scene.places.loc[shown])}
    return Chart(name, title, f"{note} Outlines made with Natural Earth.", draw, **look)


def _places(results: Record, states: pd.DataFrame, flows: pd.DataFrame) -> tuple[pd.DataFrame, int | None]:
    """Those to draw, the busiest first, and how many a map leaves out: None if too many for a map."""
    places = table_of(results, "places").set_index("place")
    volume = flows.sum(axis=1)
    volume = volume.groupby("from").sum().add(volume.groupby("to").sum(), fill_value=0)
    places = places.assign(volume=volume).fillna({"volume": 0}).sort_values("volume", ascending=False, kind="stable")
    idle = places.index.isin(states.index[(states == "Not open").all(axis=1)])
    located = places["lat"].notna() & places["lon"].notna()
    if located[places["type"].isin(["plant", "warehouse"]) & ~idle].all() and located[~idle].mean() >= 0.8:
        return places[located], int((~located & ~idle).sum())
    return places[~idle], None


def _decisions(results: Record, wide: bool) -> Table:
    rows = []
    for period, changes in planned_changes(results).groupby("period"):
        grown = (f"{row.site} by {whole(row.added)}" for row in changes.itertuples() if row.change == "expanded")
        names = {verb: changes["site"][changes["change"] == change] for verb, change in _VERBS.items()}
        steps = [(verb, listing(sites, 30)) for verb, sites in (*names.items(), ("Expand", grown))]
        rows.append(
            (calendar_of(results).short(period), " ".join(f"{verb} {sites}." for verb, sites in steps if sites))
        )
    note = "Each change is in force from that period, so work with a lead time starts earlier."
    note += " Expansions are in units a period." * any("Expand " in text for _, text in rows)
    return Table("What changes, and when", note, pd.DataFrame(rows, columns=["Period", "Change"]), 2, wide)


def site_states(results: Record) -> pd.DataFrame:
    """Each site's state in each period, measured against today's network."""
    sites = table_of(results, "plan_sites").sort_values("period", kind="stable")
    events = {
        "opened": sites["change"] == "opened",
        "closed": sites["change"] == "closed",
        "grown": sites["added"] > 1e-6,
    }
    past, running = pd.DataFrame(events).groupby(sites["site"]).cummax(), sites["open"].astype(bool)
    state = np.select(
        [running & past["grown"], running & past["opened"], running, past["closed"]],
        ["Expanded", "Opened by the plan", "Open", "Closed by the plan"],
        "Not open",
    )
    return sites.assign(state=state).pivot(index="site", columns="period", values="state")


def _flows(results: Record) -> pd.DataFrame:
    units = table_of(results, "plan_flows").groupby(["direction", "from", "to", "period"])["quantity"].sum()
    return units.unstack(fill_value=0).reindex(columns=range(1, results.summary["periods"] + 1), fill_value=0)


def _title(results: Record) -> str:
    sites = table_of(results, "plan_sites").merge(results["places"], left_on="site", right_on="place")
    last = sites[(sites["period"] == sites["period"].max()) & sites["open"].astype(bool)]["type"].value_counts()
    running = listing(count(last[kind], kind) for kind in LAYERS if kind in last) or "no open site"
    markets = count((results["places"]["type"] == "market").sum(), "market")
    return f"The plan {'ends with' if results.summary['periods'] > 1 else 'runs'} {running} for {markets}"


def _scene(places: pd.DataFrame, states: pd.DataFrame, flows: pd.DataFrame) -> Scene:
    points = geography.project(geography.unwrap(places["lon"].to_numpy(float)), places["lat"].to_numpy(float))
    drawn = flows[flows.index.isin(places.index, level="from") & flows.index.isin(places.index, level="to")]
    drawn = drawn.iloc[np.argsort(-drawn.sum(axis=1).to_numpy(), kind="stable")[:_MOST_LANES]]
    return Scene(places.assign(x=points[:, 0], y=points[:, 1]), states, drawn)


def _heights(places: pd.DataFrame) -> dict[str, Any]:
    shape = np.ptp(places["y"]) / max(np.ptp(places["x"]), 1)
    return {"height": float(np.clip(8 * shape + 1, 3, 5.2)), "narrow_height": float(np.clip(3.5 * shape + 1.2, 2, 4.6))}


def _maps(results: Record, scene: Scene, lanes: int, left_out: int) -> list[Chart]:
    places, live = scene.places, scene.live()
    groups = [places.index[np.sort(group)] for group in geography.regions(places[["x", "y"]].to_numpy())]
    close = [group for group in groups if len(group) >= 4][:6] if len(groups) > 1 else []
    note = "Thicker lines carry more units. Outlines made with Natural Earth."
    note += f" Left out for want of coordinates: {count(left_out, 'place')}." * bool(left_out)
    note += f" Shown: the {_MOST_LANES:,} busiest of {lanes:,} lanes." * (len(scene.flows) == _MOST_LANES)
    whole = partial(draw_map, scene=scene, shown=places.index, key=True, markets=not close)
    look = {"wide": True, "live": live, "still": partial(whole, still=True), **_heights(places)}
    charts = [Chart("map", _title(results), note, whole, **look)]
    for number, group in enumerate(close, start=1):
        part = partial(draw_map, scene=scene, shown=group, key=False, markets=True)
        title = _region_title(results, places.loc[group])
        charts.append(Chart(f"map-{number}", title, "", part, height=2.9, live=live, still=partial(part, still=True)))
    return charts


def _region_title(results: Record, places: pd.DataFrame) -> str:
    demand = table_of(results, "plan_markets").groupby("market")["demand"].sum()
    countries = [country for country in places["country"].unique() if country]
    name = listing(countries, most=5) if countries else f"Around {places.index[0]}"
    share = demand.reindex(places.index).sum() / demand.sum() if demand.sum() else None
    return f"{name}: {percent(share)} of demand" if share else name


def _layers(name: str, title: str, note: str, places: pd.DataFrame, states: pd.DataFrame, flows: pd.DataFrame) -> Chart:
    """Each layer shows its busiest places and merges the rest; a place sits level with those that supply it."""
    merged: dict[str, str] = {}
    for kind, layer in places.groupby("type"):
        if len(layer) > _MOST_IN_LAYER:
            rest = layer.index[_MOST_IN_LAYER - 1 :]
            merged |= dict.fromkeys(rest, f"{len(rest):,} other {kind}s")
    flows = flows[flows.index.isin(places.index, level="from") & flows.index.isin(places.index, level="to")]
    flows = flows.rename(index=merged, level="from").rename(index=merged, level="to").groupby(level=[0, 1, 2]).sum()
    places = places.rename(index=merged).groupby(level=0, sort=False)[["type"]].first().assign(x=0.0, y=0.0)
    states = states.reindex(places.index[places["type"] != "market"]).fillna("Open")
    supply = flows.sum(axis=1).rename("units").reset_index().query("direction != 'return'")
    layers = LAYERS if "supplier" in set(places["type"]) else LAYERS[1:]
    for depth, kind in enumerate(layers):
        names = places.index[places["type"] == kind]
        pull = (supply["units"] * supply["from"].map(places["y"])).groupby(supply["to"]).sum()
        level = (pull / supply.groupby("to")["units"].sum()).reindex(names).fillna(1)
        order = level.mask(names.isin(merged.values()), 2).sort_values(kind="stable").index
        places.loc[order, "x"] = depth / (len(layers) - 1)
        places.loc[order, "y"] = (np.arange(len(order)) + 0.5) / max(len(order), 1)
    scene, rows = Scene(places, states, flows), places["type"].value_counts().max()
    note += "Thicker lines carry more units; sites that never open are left out. With lat and lon, this becomes a map."
    draw = partial(draw_layers, scene=scene)
    look: dict[str, Any] = {
        "height": 1.2 + 0.29 * rows,
        "wide": True,
        "live": scene.live(),
        "still": partial(draw, still=True),
    }
    return Chart(name, title, note, draw, **look)
