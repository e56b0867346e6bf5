"""Latitude and longitude for the sites and markets that give a city in their place."""

from functools import cache

import numpy as np

from scenarios.gazetteer import locate
from scenarios.table import Findings, Table, fold, listing, show


def with_coordinates(table: Table, findings: Findings) -> Table:
    """A place that has coordinates on any of its rows keeps them, and its city is only a label."""
    if "city" not in table.columns:
        return table
    names = np.array([fold(name) for name in table[table.schema.keys[0]]], dtype=object)
    located = set(names[table.stated("lat") | table.stated("lon")])
    lat, lon, countries = table["lat"].copy(), table["lon"].copy(), _countries(table, names)
    reasons: dict[int, str] = {}
    chosen, find = [], cache(locate)
    for row in np.flatnonzero(table.stated("city")).tolist():
        if names[row] in located:
            continue
        try:
            city, is_plain = find(table["city"][row], countries[row])
        except ValueError as reason:
            reasons[row] = str(reason)
            continue
        lat[row], lon[row] = city.lat, city.lon
        chosen += [] if is_plain else [f"{show(table['city'][row])} as {city}"]
    findings.cells(table, "city", np.isin(np.arange(len(table)), list(reasons)), reasons.__getitem__)
    if chosen:
        read = listing(dict.fromkeys(chosen), 20)
        findings.note(f"{table.source}, city: read {read}. Give lat and lon where another is meant.")
    return table.with_column("lat", lat).with_column("lon", lon) if np.isfinite(lat).any() else table


def _countries(table: Table, names: np.ndarray) -> list[str]:
    """Each row's country, which may stand on another row of the place, or on one for its type or for all."""
    given = {name: country for name, country in zip(names, table["country"], strict=True) if country}
    types = (
        dict(zip(names[table.stated("type")], table["type"][table.stated("type")], strict=True))
        if "type" in table.columns
        else {}
    )
    return [given.get(name) or given.get(types.get(name, "")) or given.get("", "") for name in names]
