"""Duty, by the border that goods cross and the country in which they were made."""

from dataclasses import dataclass, replace

import numpy as np

from scenarios.limits import check_size
from scenarios.network import ANY_ORIGIN, Disruption, Flags, Floats, Ints
from scenarios.resolve.scope import Scope, Values, by_name, with_one_more
from scenarios.resolve.wildcards import NAME
from scenarios.schema import LARGEST
from scenarios.table import listing, show


class Tariffs:
    """Its axes are the origin, the two sides of the border, the product and the period."""

    def __init__(self, scope: Scope, value: Floats) -> None:
        self.scope, self.value = scope, value
        table, countries = scope.table("tariffs"), scope.places.countries
        columns = ("origin_country", "from_country", "to_country")
        made, start, end = (countries.key(table, name, axis, scope.findings) for axis, name in enumerate(columns))
        keys = [replace(with_one_more(made), outranks=("from_country",)), start, end]
        choosers = {key.column: (key.axis, by_name(countries, key.names)) for key in keys}
        self.values = Values(scope, table, [*keys, *scope.product_and_period(table, 3)], choosers | scope.choosers(3))
        charges = (table["unit_duty"] > 0) | (table["duty_pct"] > 0)
        for key, which in (start, "stay within"), (made, "return to their origin in"):
            scope.findings.suspect(
                table,
                "to_country",
                (key.level == NAME) & (end.level == NAME) & (key.code == end.code) & charges,
                lambda row, which=which: (  # type: ignore[misc]
                    f"goods that {which} {show(table['to_country'][row])} pay no duty, so the row has no effect."
                ),
            )

    def origins(self, disruptions: tuple[Disruption, ...]) -> "Origins":
        """The origins that a row, a change or a disruption names."""
        scope, (made, _, _, product, _) = self.scope, self.values.matcher.keys
        asked = np.zeros((len(scope.places.countries), len(scope.products)), dtype=bool)
        rows = np.flatnonzero(made.level == NAME)
        at, products = product.spread(rows, "pairs of tariff and product")
        asked[made.code[rows[at]], products] = True
        for change in self.values.changes("unit_duty") + self.values.changes("duty_pct"):
            if 0 in (chosen := self.values.chosen(change)):
                asked |= chosen[0][:-1, None] & chosen.get(3, True)
        for disruption in disruptions:
            if disruption.origin is not None:
                asked[disruption.origin] |= disruption.products
        if scope.is_paper and asked.any():
            scope.findings.notice(
                f"{self.values.table.source}: origin_country is read as from_country, as paper rules know no origin."
            )
        return Origins(asked & (not scope.is_paper), self, disruptions)

    def on_arcs(self, made: Ints, start: Ints, end: Ints, product: Ints) -> Floats:
        """The duty [arc, T] on a unit, with one period if they are all alike."""
        countries = len(self.scope.places.countries)
        made = start if self.scope.is_paper else np.where((made == ANY_ORIGIN) | (made == end), countries, made)
        crosses = np.flatnonzero(start != end)
        values = self.values.along(made[crosses], start[crosses], end[crosses], product[crosses])
        share, value = values.compact("duty_pct") / 100, self.value[product[crosses], None]
        if len(free := np.unique(product[crosses][((share > 0) & (value == 0)).any(axis=1)])):
            self.scope.findings.notice(
                f"{values.table.source}: duty_pct is a share of the product's value, and "
                f"{listing(self.scope.products.labels[at] for at in free)} has none, so pays no such duty. "
                "Give value in products."
            )
        charged = values.compact("unit_duty") + share * value
        if (charged > LARGEST).any():
            self.scope.findings.problem(
                f"{values.table.source}: a duty comes to more than {LARGEST:g} a unit. Check duty_pct and value."
            )
        duty = np.zeros((len(start), charged.shape[1]))
        duty[crosses] = charged
        return duty

    def between_countries(self) -> Floats:
        """The duty [from, to, P, T] on a unit that was made in the country that it leaves."""
        _, countries, _, products, periods = self.values.matcher.sizes
        start, end, product, period = np.ix_(*map(np.arange, (countries, countries, products, periods)))
        values = self.values.quietly().at(start, start, end, product, period)
        check_size(**{"pairs of countries": countries**2}, products=products if len(values.table) else 1)
        share = values.compact("duty_pct") / 100
        duty = values.compact("unit_duty") + (share * self.value[:, None] if share.any() else 0)
        return values.full(duty * (start != end))


@dataclass(frozen=True, eq=False)
class Origins:
    """Where it matters in which country goods were made."""

    asked: Flags  # [country, P], named as a product's origin
    tariffs: Tariffs
    disruptions: tuple[Disruption, ...]

    def matter(self, made: int, lane: Ints, start: Ints, end: Ints, product: Ints) -> Flags:
        """For moves between places: whether goods made in a country may pay another duty than goods of no origin."""
        country, anywhere = self.tariffs.scope.places.country, len(self.asked)
        start, end = country[start], country[end]
        crosses = np.flatnonzero(self.asked[made, product] & (start != end) & (end != made))
        own, usual = (
            self.tariffs.values.quietly().along(
                np.full(len(crosses), origin), start[crosses], end[crosses], product[crosses]
            )
            for origin in (made, anywhere)
        )
        matters = np.zeros(len(lane), dtype=bool)
        for column in ("unit_duty", "duty_pct"):
            matters[crosses] |= own.full(own.compact(column) != usual.compact(column)).any(axis=1)
        for disruption in self.disruptions:
            if disruption.origin == made:
                matters |= disruption.lanes[lane] & disruption.products[product]
        return matters
