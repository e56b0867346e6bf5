"""With suppliers, parts, modes, prices, duty by origin and CO2 all at once, the trace accounts for every total."""

import numpy as np
import pytest

from tests.twin.cases import hit, lived, totals
from tests.twin.test_real_networks import bom, lane, makes, network

PRICE, KG = {"X": 90, "Y": 60}, {"X": 4, "Y": 2, "C": 1, "D": 0.5}
BILL = bom(("X", "C", 2), ("Y", "C", 1), ("C", "D", 1.5), ("X", "D", 0.5, "repair"), ("X", "C", 1, "remanufacture"))
WORK = {"production": "produced", "repair": "repaired", "remanufacture": "remanufactured"}
SHOCKS = [
    ("outage", "S"), ("outage", "S2"), ("outage", "P"), ("outage", "W"), ("outage", "sea"), ("slowdown", "sea"),
    ("stock_loss", "P"), ("bad_batch", "S"), ("demand_surge", "X"), ("recall", "X"), ("tariff", "origin:A > B"),
]  # fmt: skip
HOURS, AIR, EMITS, PER_TONNE_KM = 1500, 90, 7, {"sea": 0.02, "air": 0.6}


def drawn(seed, shocks=3, **settings):
    """D is bought, C is bought or made from it at P2, and X and Y are made at either plant."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def way(ends, longest, **more):
        return lane(ends, round(random.uniform(0.2, 2), 2), days=int(random.integers(longest + 1)), **more)

    lanes = [way(ends, 15) for ends in ("S>P", "S>P2", "S2>P", "S2>P2", "S2>W", "S2>W2", "P2>P", "P2>W", "P2>W2")]
    lanes += [way(ends, 3) for ends in ("W>M", "W>M2", "W2>M", "W2>M2", "W>W2", "M>W", "M2>W", "M>W2", "W>P", "W2>P2")]
    lanes += [way("P>W", 25, mode="sea"), way("P>W", 2, mode="air", capacity=AIR) | {"unit_cost": 9}]
    lanes[-2:] = [row | {"km": 1000, "co2_kg_per_tonne_km": PER_TONNE_KM[row["mode"]]} for row in lanes[-2:]]
    operations = [makes(site, name, random.uniform(8, most)) for site, most in (("P", 12), ("P2", 26)) for name in "XY"]
    operations += [makes("S", "C", 5, capacity=pick(None, 1500)), makes("S2", "D", 1), makes("P2", "C", pick(2, 7))]
    operations += [{"site": "P", "product": "X", "capacity_use": 2, "co2_kg": EMITS}, {"holding_cost": 0.4}]
    operations += [{"site": "W", "handling_cost": 0.5}, {"site": "P", "product": "C", "opening_stock": pick(0, 200)}]
    products = {
        name: {"weight_kg": weight, "value": 5 * weight, "price": PRICE.get(name)} for name, weight in KG.items()
    }
    products["X"] |= {"warranty_days": 365, "failure_scale_days": 2000, "remanufacture_pct": 30, "scrap_pct": 10}
    products["Y"] |= {"shortage_cost": 5, "late_delivery_cost": pick(0, 2)}
    free = {"existing": pick("yes", "no"), "status": None, "fixed_cost": pick(0, 300, 3000)}
    planning = {"serve_all": pick(True, False), "co2_price": pick(0, 100), "carrying_pct": pick(0, 20)}
    return network(
        lanes, operations, products, sold="XY", bom=BILL,
        sites={"P": {"capacity": HOURS}, "S": free, "W2": free},
        countries=dict.fromkeys(("S", "P"), "A") | dict.fromkeys(("M", "M2", "P2", "W2"), "B")
        | {"W": pick("B", "C"), "S2": pick("A", "C")},
        tariffs=[{"origin_country": "A", "to_country": "B", "duty_pct": pick(0, 15)}],
        disruptions=[
            hit(*SHOCKS[at], int(random.integers(110)), int(random.integers(1, 40)), severity_pct=pick(50, 100))
            for at in random.choice(len(SHOCKS), shocks, replace=False)
        ] or None,
        settings={"planning": planning, "study": {"seed": seed}, "solver": {"gap": 0.001}, **settings},
    )  # fmt: skip


def assert_adds_up(results):
    events, total = results["events"], totals(results)
    ledger = results["ledger"].groupby("item")["cost"].sum()

    def of(*names):
        return events[events["event"].isin(names)]

    def by_day(end, *names):
        rows = of(*names).rename(columns={end: "place"})
        return rows.groupby(["place", "product", "day"])["quantity"].sum()

    # No site ever gives more than it has had.
    change = by_day("from", "produced").add(by_day("to", "received", "transferred"), fill_value=0)
    change = change.sub(by_day("from", "shipped", "consumed", "replaced", "destroyed", "transferred"), fill_value=0)
    had = of("opening_fill").groupby(["to", "product"])["quantity"].sum()
    for (place, product), least in change.groupby(level=[0, 1]).cumsum().groupby(level=[0, 1]).min().items():
        given = had.get((place, product), 0) + 200 * ((place, product) == ("P", "C"))
        assert least + given > -1e-4, (place, product)

    # Parts are taken as the bill says.
    done, taken = (
        of(*names).groupby(["event", "from", "product"])["quantity"].sum() for names in (WORK.values(), ["consumed"])
    )
    needed = {}
    for (event, site, product), units in done.items():
        for line in BILL:
            if (WORK[line.get("use", "production")], line["product"]) == (event, product) and site[0] != "S":
                key = "consumed", site, line["component"]
                needed[key] = needed.get(key, 0) + units * line["quantity"]
    assert taken.to_dict() == pytest.approx(needed, abs=1e-3)

    shipped, made = of("shipped"), of("produced")
    at_plant = of("produced", "remanufactured").query("`from` == 'P'")
    hours = at_plant["quantity"] * at_plant["product"].map({"X": 2, "Y": 1})
    assert hours.groupby(at_plant["day"]).sum().max() <= HOURS / 30 + 1e-5 or at_plant.empty
    assert (shipped[shipped["mode"] == "air"].groupby("day")["quantity"].sum() <= AIR / 30 + 1e-5).all()

    sold, forgone = (
        (rows["quantity"] * rows["product"].map(PRICE)).sum()
        for rows in (shipped[shipped["to"].str.startswith("M")], of("lost_later"))
    )
    waiting = of("waiting").query(f"day == {results.summary['periods'] * results.summary['period_days'] - 1}")
    assert total["revenue"] == pytest.approx(
        sold + (waiting["quantity"] * waiting["product"].map(PRICE)).sum() - forgone
    )
    assert total["profit"] == pytest.approx(total["revenue"] - ledger.sum())
    assert ledger.get("purchase", 0) == pytest.approx((made["quantity"] * made["from"].map({"S": 5, "S2": 1})).sum())
    assert ledger.get("handling", 0) == pytest.approx(0.5 * shipped.loc[shipped["from"] == "W", "quantity"].sum())
    # The first and last periods also count what is in the opening and closing stock.
    shipped, made = (rows[rows["day"].between(30, 89)] for rows in (shipped, made))
    carried = (shipped["quantity"] * shipped["product"].map(KG) * shipped["mode"].map(PER_TONNE_KM)).sum()
    emitted = EMITS * made.query("`from` == 'P' and product == 'X'")["quantity"].sum()
    assert results["periods"]["co2_t"].iloc[1:3].sum() == pytest.approx((carried + emitted) / 1000, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_trace_accounts_for_parts_limits_money_and_co2(seed):
    policy = ["static", "periodic:every=1", "triggered"][seed % 3]
    assert_adds_up(lived(drawn(seed, uncertainty={"transit_spread_pct": 20}), policy))
