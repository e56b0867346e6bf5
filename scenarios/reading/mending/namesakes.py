"""Lanes to a name that a site and a market share, as when both are called after their city."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from scenarios.table import Findings, Table, fold, show, squeeze


def with_namesakes_settled(tables: Mapping[str, Table], findings: Findings) -> dict[str, Table]:
    """Such a lane leads to the one of the two that nothing else leads to. What that leaves open is refused later."""
    if not {"sites", "markets", "lanes"} <= tables.keys():
        return dict(tables)
    sites, lanes = tables["sites"], tables["lanes"]
    types = {squeeze(site): kind for site, kind in zip(sites["site"], sites["type"], strict=True) if site and kind}
    shared = types.keys() & set(map(squeeze, tables["markets"]["market"]))
    if not shared or not len(lanes):
        return dict(tables)
    has_returns = "returns" in tables or ("products" in tables and "warranty_days" in tables["products"].columns)
    settler = _Settler(lanes, types, shared, set(map(squeeze, tables["markets"]["market"])), has_returns)
    ends = settler.ends()
    if len(changed := np.flatnonzero(ends != lanes["to"])):
        row = changed[0]
        findings.notice(
            f"{lanes.cell(row, 'to')}: {show(lanes['to'][row])} is a site and a market. It is read as {ends[row]}, to "
            f"which no other lane leads. Write site: or market: before the name to say which.{lanes.likewise(changed)}"
        )
        lanes = lanes.with_column("to", ends)
    if "from" in lanes.columns:
        lanes = lanes.with_column("from", settler.origins(ends))
    return {**tables, "lanes": lanes}


class _Settler:
    def __init__(self, lanes: Table, types: dict[str, str], shared: set[str], markets: set[str], returns: bool) -> None:
        self._lanes, self._types, self._shared = lanes, types, shared
        self._markets, self._has_returns = markets, returns
        self._from, self._to = (_squeezed(lanes[end]) for end in ("from", "to"))
        self._origin = np.array([self._type_of(name) for name in self._from], dtype=object)
        # A return lane into a warehouse brings it no goods.
        self._brings = (lanes["allowed"] != 0) & (self._origin != "market")

    def ends(self) -> np.ndarray:
        ends = self._lanes["to"].copy()
        for name in sorted(self._shared):
            rows = (self._to == name) & (self._from != name) & (self._from != f"site:{name}")
            local = (self._to == name) & ~rows  # the site serves its own city
            own = local & (self._origin == "warehouse") & (self._from == name)
            ends[own] = "market:" + ends[own]
            onward, inbound = rows & (self._origin == "warehouse"), rows & np.isin(self._origin, ["plant", "supplier"])
            site_fed = self._types[name] != "warehouse" or self._is_fed(f"site:{name}", "warehouse")
            market_fed = self._is_fed(f"market:{name}", "market")
            if not site_fed and inbound.any() and (market_fed or local.any() or onward.any()):
                ends[inbound], site_fed, inbound = "site:" + ends[inbound], True, np.zeros_like(rows)
            if site_fed and not market_fed:
                ends[onward | inbound] = "market:" + ends[onward | inbound]
        return ends

    def origins(self, ends: np.ndarray) -> np.ndarray:
        """Without returns, nothing goes from a market to a warehouse."""
        is_shared = np.isin(self._from, list(self._shared)) & (not self._has_returns)
        to_warehouse = [end not in self._shared and self._type_of(end) == "warehouse" for end in _squeezed(ends)]
        return np.where(is_shared & to_warehouse, "site:" + self._lanes["from"], self._lanes["from"])

    def _is_fed(self, spelled: str, kind: str) -> bool:
        return bool((self._brings & np.isin(self._to, ["", spelled, kind, f"{kind}s", f"type:{kind}"])).any())

    def _type_of(self, name: str) -> str:
        """A lane from a shared name may be a return lane, if the case has returns."""
        if name in self._shared and self._has_returns:
            return ""
        if name in self._types or name.startswith("site:"):
            return self._types.get(name.removeprefix("site:"), "")
        if name in self._markets or name.startswith("market:"):
            return "market"
        return fold(name).removeprefix("type:").removesuffix("s")


def _squeezed(cells: np.ndarray) -> np.ndarray:
    index, distinct = pd.factorize(cells)
    return np.array([squeeze(cell) for cell in distinct], dtype=object)[index]
