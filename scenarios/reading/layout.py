"""A sheet to a table of raw cells, be it a list, periods across the columns, or a from-to matrix."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scenarios.errors import suggest
from scenarios.reading.cells import as_text, is_total, mentions_total
from scenarios.reading.grid import Grid
from scenarios.reading.headings import (
    LOOSE,
    column_of,
    is_in_another_unit,
    is_label,
    is_of_orders,
    looks_like_a_figure,
    mistake_in,
    preference,
)
from scenarios.reading.lines.qualifiers import is_of_movements, void_lines
from scenarios.reading.lines.roles import described, quantity_among
from scenarios.reading.lines.signs import are_issues
from scenarios.reading.mending.columns import with_columns_joined, with_weeks
from scenarios.reading.mending.matrices import check_for_free_lanes, column_of_cells
from scenarios.reading.mending.orders import check_for_repeats
from scenarios.reading.mending.pivots import with_names_repeated
from scenarios.reading.mending.totals import DEFINES, is_subtotal
from scenarios.reading.periods import is_date, is_period
from scenarios.reading.sheets import Sheet, filled_sample, header_row, is_amount, is_number, sheet_of_grid
from scenarios.schema import Schema
from scenarios.table import LEFT_OUT, Findings, Table, fold, listing, show, squeeze

_SPREAD = ("demand", "returns")  # the tables that may have periods across
_OF_LINES = (*_SPREAD, "shipments")
_PIVOT_CORNER = "Row Labels"
_DASHES = ("-", "–", "—")
_NO_LANE = (*_DASHES, "x", "X", "n/a", "N/A")
_PRICED = ("lanes", "operations", "sites", "tariffs")  # the tables whose costs a plan rests on
_PREFIXED = re.compile(r"(to|from|site|plant|factory|warehouse|dc|wh|depot|market|customer|region)[\s:_.-]+(.+)", re.I)
_CORNER = re.compile(r"[\s/\\|>→↓,;:()\[\]-]+")
_FIRST_WORD = re.compile(r"(?P<word>[^\W\d_]+)[\s_.:-]+(?P<rest>.+)")
_LAST_WORD = re.compile(r"(?P<rest>.+?)[\s_.:-]+(?P<word>[^\W\d_]+)")
_KEY_NAMES = {"market": "market", "product": "product", "site": "site", "from": "place", "to": "place"}
_KEY_NAMES |= {"component": "product"}


def _adds_up(cell: str, known: set[str]) -> bool:
    """Whether a cell says "Total", or "Lyon Total" of a known Lyon, and is no name itself."""
    if not mentions_total(cell) or squeeze(cell) in known:
        return False
    return is_total(cell) or is_subtotal(cell, known)


def _share(cells: np.ndarray, known: set[str]) -> float:
    """How many of a column's different cells are among these names."""
    sample = filled_sample(cells) if known else []
    return sum(squeeze(as_text(cell)) in known for cell in sample) / max(len(sample), 1)


@dataclass(frozen=True, eq=False)
class Layout:
    """Finds the columns of one table."""

    schema: Schema
    names: Mapping[str, set[str]]  # the squeezed names that the case defines: site, market, product and place
    ignored: set[str]  # squeezed headings
    findings: Findings
    period_days: int

    def sheet_of(self, grid: Grid) -> Sheet | None:
        header = header_row(grid, self._score)
        if header is None:  # the likeliest row, so that its misspelt headings can be named
            header = header_row(grid, lambda row: sum(bool(cell) and not is_number(cell) for cell in row))
        return None if header is None else sheet_of_grid(grid, header, self.schema.name, self.findings)

    def _score(self, row: list[str]) -> int:
        found = {column for cell in row if cell and (column := column_of(cell, self.schema))}
        score = sum(1 + rank for _, rank in found)
        if self.schema.name == "lanes":
            places = any(map(self._place_in, row[1:]))
            is_across = places and not any(map(is_number, row)) and not self._place_in(row[0])
            return score + 2 * bool(is_across)
        if self.schema.name in _SPREAD and (found or row[0] in ("", _PIVOT_CORNER)):
            return score + 2 * (sum(map(is_period, row[:40])) > 1)
        return score

    def table_of(self, sheet: Sheet) -> Table:
        if {"period", "city"} & self.schema.columns.keys():
            sheet = with_columns_joined(sheet, self.ignored, "city" in self.schema.columns)
        texts = ["" if text == _PIVOT_CORNER else text for text in map(as_text, sheet.headings)]
        free = [at for at, text in enumerate(texts) if not text or squeeze(text) not in self.ignored]
        taken = self._match(sheet, texts, free)
        if "city" in taken:  # a place with no name is called after its city
            taken.setdefault(DEFINES[self.schema.name], taken["city"])
        sheet = self._without_totals(sheet, taken)
        rest = [at for at in free if at not in taken.values() and (texts[at] or filled_sample(sheet.columns[at]))]
        sheet = sheet.without(void_lines(sheet, self.schema.name, taken, rest, self.findings))
        is_numbered = any(map(is_of_orders, texts))
        of_lines = self.schema.name in _SPREAD and (is_numbered or any(map(is_of_movements, texts)))
        if self.schema.name not in DEFINES and not of_lines:
            keys = {key: at for key, at in taken.items() if key in self.schema.keys}
            sheet = with_names_repeated(sheet, keys, self.findings)
        if self.schema.name in _SPREAD and "quantity" not in taken:
            if table := self._names_across(sheet, texts, taken, rest):
                return table
            sheet = self._with_bare_periods(sheet, rest)
        if self.schema.name == "lanes" and (table := self._matrix(sheet, texts, taken, rest)):
            return table
        if self.schema.name in _SPREAD and not {"quantity", "period"} <= set(taken):
            across = [at for at in rest if texts[at] and is_period(sheet.headings[at])]
            if len(across) > ("quantity" in taken):
                return self._wide(sheet, texts, taken, rest, across)
        if self.schema.name in _OF_LINES and "quantity" not in taken:
            self._take_quantity(sheet, taken, rest)
        if self.schema.name == "demand" and {"period", "quantity"} <= taken.keys():
            of_lines |= are_issues(sheet.columns[taken["period"]], sheet.columns[taken["quantity"]])
        if of_lines and "quantity" in taken:
            self._take_keys_of_lines(sheet, texts, taken, rest)
            self._leave_out(sheet, texts, [at for at in rest if at not in taken.values()])
        else:
            self._judge_rest(sheet, texts, taken, rest)
        if of_lines and is_numbered:
            check_for_repeats(sheet, self.findings)
        if self.schema.name in _OF_LINES:
            self._say_what_is_taken(sheet, texts, taken, rest if of_lines else [])
        columns = {name: sheet.columns[at] for name, at in taken.items()}
        if "period" in taken:
            columns["period"] = with_weeks(columns["period"], texts[taken["period"]], self.period_days)
        return replace(self._table(sheet, columns, sheet.rows), of_lines=of_lines)

    def _take_quantity(self, sheet: Sheet, taken: dict[str, int], rest: list[int]) -> None:
        if any(is_in_another_unit(as_text(sheet.headings[at]), "quantity", self.schema) for at in rest):
            return
        mend, free = 'Head the column of units "quantity".', [*rest, *([taken["price"]] if "price" in taken else [])]
        if (at := quantity_among(sheet, free, self.findings, self.schema.name, mend)) is not None:
            taken["quantity"] = at
            rest.remove(at)

    def _say_what_is_taken(self, sheet: Sheet, texts: list[str], taken: dict[str, int], rest: list[int]) -> None:
        """Nothing is said of a table that has just our own headings."""
        used = {name: texts[at] for name, at in sorted(taken.items(), key=lambda pair: pair[1]) if texts[at]}
        unused = [texts[at] for at in rest if at not in taken.values()]
        if unused or any(squeeze(name) != squeeze(heading) for name, heading in used.items()):
            self.findings.note(described(sheet.source, used, unused))

    def _place_in(self, text: str) -> str:
        """The place that a matrix's heading names, also as "market:Lyon" or "DC Lyon". "" if it names none."""
        if squeeze(text) in self.names["place"] or squeeze(text).removesuffix("(market)") in self.names["market"]:
            return text
        if not (parts := _PREFIXED.fullmatch(text)):
            return ""
        word = parts[1].lower()
        kind = "place" if word in ("to", "from") else "market" if word in ("market", "customer", "region") else "site"
        return (parts[2] if kind == "place" else f"{kind}:{parts[2]}") if squeeze(parts[2]) in self.names[kind] else ""

    def _table(self, sheet: Sheet, columns: dict, rows: np.ndarray, headings: np.ndarray | None = None) -> Table:
        for name in self.schema.needs:
            if name not in columns:
                seen = listing(show(as_text(heading)) for heading in sheet.headings if as_text(heading))
                self._problem(sheet, f'no column "{name}" among the headings {seen or "(none)"}. Add it.')
        return Table(self.schema.name, sheet.source, columns, rows, headings)

    def _problem(self, sheet: Sheet, why: str) -> None:
        self.findings.problem(f"{sheet.header}: {why}", self.schema.name)

    def _match(self, sheet: Sheet, texts: list[str], free: list[int]) -> dict[str, int]:
        """The position of each column. Its own name goes before a synonym."""
        found = {at: column for at in free if texts[at] and (column := column_of(texts[at], self.schema))}
        found = {at: (name, rank) for at, (name, rank) in found.items() if rank > LOOSE or self._suits(sheet, at, name)}
        taken: dict[str, int] = {}
        order = {at: (-rank, *self._merit(sheet, at, name)) for at, (name, rank) in found.items()}
        for at in sorted(found, key=lambda at: order[at][: 1 if found[at][1] > LOOSE else None]):
            first = taken.setdefault(name := found[at][0], at)
            if first != at and found[at][1] == LOOSE and order[at] > order[first]:
                del found[at]
            elif first != at and found[first] == found[at]:
                self._problem(
                    sheet, f"{show(texts[first])} and {show(texts[at])} both give {name}. Keep one of the two columns."
                )
            elif first != at:
                self.findings.notice(f"{sheet.source}: the column {show(texts[at])} is ignored, as there is {name}.")
                self._leave_out(sheet, texts, [at])
        free[:] = [at for at in free if at not in found]
        return taken

    def _known(self, column: str) -> set[str]:
        """The names that a column may hold, if the case defines them. A component of cost is no product."""
        is_cost = (self.schema.name, column) == ("actual_costs", "component")
        return set() if is_cost else self.names.get(_KEY_NAMES.get(column, ""), set())

    def _merit(self, sheet: Sheet, at: int, name: str) -> tuple[float, int]:
        """Of loose headings for one column, the least is taken: the one over our names, and then the likeliest."""
        known = self._known(name)
        return -_share(sheet.columns[at], known), preference(as_text(sheet.headings[at]), name, self.schema)

    def _suits(self, sheet: Sheet, at: int, name: str) -> bool:
        """A Region of "EMEA" beside the one market is a remark. With more markets, each row would count for all."""
        if name in ("period", "date"):
            return any(map(is_period, filled_sample(sheet.columns[at])))
        known = self._known(name)
        names = [squeeze(as_text(cell)) for cell in filled_sample(sheet.columns[at])]
        if not known or any(name in known for name in names):
            return True
        others = (filled_sample(column) for column in sheet.columns)
        return len(known) > 1 and not any(self._key_with(sample, {}) == name for sample in others)

    def _without_totals(self, sheet: Sheet, taken: dict[str, int]) -> Sheet:
        """Rows with "Total" in place of a name or period, or in any other column if they have no name."""
        keys = [name for name in (*self.schema.keys, "date") if name in taken]
        named = [taken[key] for key in keys if key not in ("period", "date")]
        is_nameless = ~np.any([np.zeros(len(sheet.rows), bool), *(sheet.columns[at] != "" for at in named)], axis=0)
        is_sum = np.zeros(len(sheet.rows), dtype=bool)
        for at, cells in enumerate(sheet.columns):
            key = next((key for key in keys if taken[key] == at), "")
            if cells.dtype == object and DEFINES.get(self.schema.name) != key and self.schema.name != "disruptions":
                rows = np.flatnonzero(is_nameless | bool(key))
                if not key and (at in taken.values() or not named) and at:
                    continue
                known = self._known(key)
                words = [cell for cell in pd.unique(cells[rows]) if type(cell) is str and _adds_up(cell, known)]
                is_sum[rows[pd.Series(cells[rows], dtype=object).isin(words).to_numpy()]] = True
        if is_sum.any():
            self.findings.note(f"{sheet.source} row {listing(sheet.rows[is_sum])}: ignored, as a total.")
        return sheet.without(is_sum)

    def _judge_rest(self, sheet: Sheet, texts: list[str], taken: dict[str, int], rest: list[int]) -> None:
        """A column that is a mistake still goes into `taken`, so that the problems in its cells are found too."""
        unrelated = []
        for at in rest:
            sample, heading = filled_sample(sheet.columns[at]), texts[at]
            numeric = 2 * sum(map(is_number, sample)) > len(sample)
            key = None if numeric else self._key_with(sample, taken)
            if key == "from" and "to" not in taken and self._is_downstream(sheet, at, rest):
                key = "to"
            key = key or ("period" if heading and self._holds_periods(sheet, taken, sample) else None)
            mistake = mistake_in(heading, self.schema, taken, numeric) if heading else None
            if not numeric and self._is_nested(sample, taken):
                self._problem(
                    sheet,
                    f"column {sheet.letters[at]} holds both markets and products. Give each its own column: in a "
                    "pivot table, choose the tabular layout and repeat all labels.",
                )
            elif key and not heading:
                taken[key] = at
            elif mistake or key:
                meant, mend = mistake or (key, f'It holds {_KEY_NAMES.get(key or "", key)}s. Did you mean "{key}"?')
                self._problem(sheet, f"no column {show(heading)}. {mend} If not, list it in reading.ignore_columns.")
                if meant:
                    taken.setdefault(meant, at)
            elif not heading and numeric and sheet.delimiter and any(texts[:at]):
                self._problem(sheet, f"column {sheet.letters[at]} has {show(sample[0])} but no heading. Add one.")
            else:
                unrelated.append(at)
        self._ignore(sheet, texts, taken, unrelated)

    def _take_keys_of_lines(self, sheet: Sheet, texts: list[str], taken: dict[str, int], rest: list[int]) -> None:
        """An export of orders has many columns, under any headings. Those that hold names and dates show themselves."""
        for at in rest:
            sample = filled_sample(sheet.columns[at])
            key = "period" if sample and "period" not in taken and all(map(is_date, sample)) else None
            if key := key or (None if is_of_orders(texts[at]) else self._key_with(sample, taken)):
                taken[key] = at
                self.findings.notice(f"{sheet.source}: the column {show(texts[at])} is read as the {key}.")
        for key in [key for key in self.schema.keys if key not in taken and len(self.names.get(key, "no")) > 1]:
            self._problem(
                sheet, f'no column gives the {key} of these orders, so each would count for all. Add "{key}".'
            )

    def _ignore(self, sheet: Sheet, texts: list[str], taken: dict[str, int], unrelated: list[int]) -> None:
        """Numbers may be a cost under a heading that is not known. They are, if the table has no other."""
        names = {at: show(texts[at]) if texts[at] else f"{sheet.letters[at]} (no heading)" for at in unrelated}
        sums = [at for at in unrelated if self.schema.name in _SPREAD and is_total(texts[at])]
        labels = [at for at in unrelated if is_label(texts[at]) or is_of_movements(texts[at])]
        samples = {at: filled_sample(sheet.columns[at]) for at in unrelated if at not in (*labels, *sums)}
        amounts = [at for at, sample in samples.items() if 2 * sum(map(is_amount, sample)) > len(sample)]
        amounts = [at for at in amounts if texts[at] or any(texts[:at])]  # before the first heading, they count rows
        costs = [name for name, column in self.schema.columns.items() if column.is_money or name == "duty_pct"]
        stated = [cell for name in costs if name in taken for cell in filled_sample(sheet.columns[taken[name]])]
        has_cost = any(as_text(cell).strip("0.,") for cell in stated)
        if amounts and self.schema.name in _PRICED and not has_cost:
            self._problem(
                sheet,
                f"no column {listing(names[at] for at in amounts)}, and without its numbers the table has no cost at "
                f"all. If it is a cost, head it as one of {listing(costs, 12)}. If not, list it in "
                "reading.ignore_columns.",
            )
        elif unrelated:
            these = "columns that are" if len(unrelated) > 1 else "a column that is"
            figures = self._leave_out(sheet, texts, amounts)
            tell = self.findings.notice if set(amounts) - set(figures) else self.findings.note
            tell(f"{sheet.source}: ignored {these} not part of the table: {listing(names.values(), 20)}.")

    def _leave_out(self, sheet: Sheet, texts: list[str], ignored: list[int]) -> list[int]:
        """Have the answer name those of these columns that look like a cost, a quantity or a limit."""
        figures = [at for at in ignored if looks_like_a_figure(texts[at])]
        if figures := [at for at in figures if any(map(is_amount, filled_sample(sheet.columns[at])))]:
            self.findings.notice(
                f"{LEFT_OUT} {listing(show(texts[at]) for at in figures)} in {sheet.source}, which "
                f"{'look' if figures[1:] else 'looks'} like a cost, a quantity or a limit. Use a heading that the "
                "table has, or list it in reading.ignore_columns."
            )
        return figures

    def _holds_periods(self, sheet: Sheet, taken: dict[str, int], sample: list) -> bool:
        """Without this column, the rows of all periods would be added up into each."""
        if self.schema.name not in _SPREAD or "period" in taken or len(sample) < 2 or not all(map(is_period, sample)):
            return False
        keys = [sheet.columns[at][:1000] for name, at in taken.items() if name in self.schema.keys]
        return len(set(zip(*keys, strict=True))) < min(len(sheet.rows), 1000) and "quantity" in taken

    def _key_with(self, sample: list, taken: dict[str, int]) -> str | None:
        """The missing key whose names these are. Without it, each row would count for all."""
        names = [squeeze(as_text(cell)) for cell in sample]
        for key in self.schema.keys:
            known = self._known(key)
            if key not in taken and 2 * sum(name in known for name in names) > len(names):
                return key
        return None

    def _is_downstream(self, sheet: Sheet, at: int, rest: list[int]) -> bool:
        """Whether this column of places has more markets than any other, or as many and fewer plants."""
        places = [other for other in rest if _share(sheet.columns[other], self.names["place"]) > 0.5]
        depth = {
            other: (_share(cells, self.names["market"]), -_share(cells, self.names["plant"]))
            for other, cells in enumerate(sheet.columns)
            if other in (at, *places)
        }
        own = depth.pop(at)
        return own > max(depth.values(), default=(0.5, 0))

    def _is_nested(self, sample: list, taken: dict[str, int]) -> bool:
        names, keys = {squeeze(as_text(cell)) for cell in sample}, ("market", "product")
        if not set(keys) <= set(self.schema.keys) - taken.keys():
            return False
        markets, products = (names & self.names[key] for key in keys)
        return bool(markets - products and products - markets)

    def _names_across(self, sheet: Sheet, texts: list[str], taken: dict[str, int], rest: list[int]) -> Table | None:
        """A column for each product, or for each market. Names that could be periods are left to be periods."""
        for key in [key for key in ("product", "market") if key not in taken]:
            across = [at for at in rest if squeeze(texts[at]) in self.names[key]]
            if not across or ("period" not in taken and all(is_period(texts[at]) for at in across)):
                continue
            others = [at for at in rest if at not in across and not is_total(texts[at])]
            strays = [at for at in others if at > across[0] and any(map(is_number, filled_sample(sheet.columns[at])))]
            for at in strays:
                mend = "Mend it, or list it in reading.ignore_columns."
                self._problem(sheet, f"{show(texts[at])} in column {sheet.letters[at]} is not a {key}. {mend}")
            taken = {**taken, "quantity": -1, key: -1}
            self._judge_rest(sheet, texts, taken, [at for at in others if at not in strays])
            keys = {name: at for name, at in taken.items() if at >= 0}
            table = self._unfold(sheet, keys, across, key, "quantity", dict.fromkeys(_DASHES, "0"))
            if "period" not in keys:
                return table
            return table.with_column("period", with_weeks(table["period"], texts[keys["period"]], self.period_days))
        return None

    def _with_bare_periods(self, sheet: Sheet, rest: list[int]) -> Sheet:
        """Headings such as "Qty Jan 2027" lose the word for the quantity."""
        headings = list(sheet.headings)
        for at in [at for at in rest if type(headings[at]) is str]:
            first, last = _FIRST_WORD.fullmatch(text := as_text(headings[at])), _LAST_WORD.fullmatch(text)
            for word, period in [parts.group("word", "rest") for parts in (first, last) if parts]:
                if (column_of(word, self.schema) or ("",))[0] == "quantity" and is_period(period):
                    headings[at] = period
        return replace(sheet, headings=headings)

    def _wide(self, sheet: Sheet, texts: list[str], taken: dict[str, int], rest: list[int], across: list[int]) -> Table:
        if "quantity" in taken and not any(map(is_number, filled_sample(sheet.columns[corner := taken["quantity"]]))):
            texts[corner], rest = "", [corner, *rest]  # a title such as Demand, above the markets
        elif "quantity" in taken:
            self._problem(sheet, f"there are both periods across and {show(texts[taken['quantity']])}. Keep one.")
        if "period" in taken:
            self._problem(
                sheet, f"periods are both in the headings and under {show(texts[taken['period']])}. Keep one."
            )
        seen: dict[str, int] = {}
        for at in rest:
            if at in across and seen.setdefault(fold(texts[at]), at) != at:
                self._problem(sheet, f"two columns are headed {show(texts[at])}. Add the year, or number the periods.")
        between = [at for at in rest if at not in across and at > across[0] and not is_total(texts[at])]
        strays = [at for at in between if any(map(is_number, filled_sample(sheet.columns[at])))]
        for at in strays:
            self._problem(
                sheet,
                f"{show(texts[at])} in column {sheet.letters[at]} is not a period. Write a number, date or month, "
                "or list it in reading.ignore_columns.",
            )
        others = [at for at in rest if at not in across and at not in strays]
        taken = {**taken, "quantity": -1, "period": -1}
        self._judge_rest(sheet, texts, taken, others)
        keys = {name: at for name, at in taken.items() if at >= 0}
        table = self._unfold(sheet, keys, across, "period", "quantity", dict.fromkeys(_DASHES, "0"))
        return table.with_column("period", with_weeks(table["period"], "", self.period_days))

    def _matrix(self, sheet: Sheet, texts: list[str], taken: dict[str, int], rest: list[int]) -> Table | None:
        across = [at for at in rest if at > 0 and self._place_in(texts[at])]
        if not across or {"from", "to"} <= set(taken):
            return None
        keys = {name: at for name, at in taken.items() if name in ("product", "period", "mode")}
        corner = next((at for at in range(across[0]) if at not in keys.values()), None)
        if corner is None:
            return None
        words = [word for word in _CORNER.split(fold(texts[corner])) if word]
        ends = [found[0] for word in words if (found := column_of(word, self.schema)) and found[0] in ("from", "to")]
        title = " ".join(word for word in words if word not in ("from", "to", "origin", "destination"))
        down, along = ("to", "from") if ends[:1] == ["to"] else ("from", "to")
        value = column_of_cells(title, texts[corner], sheet, self.findings)
        for at in {*rest, *taken.values()} - {corner, *across, *keys.values()}:
            if any(map(is_number, filled_sample(sheet.columns[at]))) and not is_total(texts[at]):
                mend = suggest(texts[at], self.names["label"])
                self._problem(sheet, f"the matrix has a column {show(texts[at])}, which is no site or market. {mend}")
            else:
                self.findings.note(f"{sheet.source}: the column {show(texts[at])} is ignored.")
        self.findings.note(f'{sheet.source}: read as a matrix of {value}, with "{down}" down the side.')
        blanks = dict.fromkeys(_NO_LANE if value != "allowed" else _DASHES, "")
        table = self._unfold(sheet, {**keys, down: corner}, across, along, value, blanks)
        for end in ("from", "to"):
            index, cells = pd.factorize(table[end], use_na_sentinel=False)
            places = [self._place_in(as_text(cell)) or cell for cell in cells]
            table = table.with_column(end, np.array(places, dtype=object)[index])
        check_for_free_lanes(table, self.findings)
        return table

    def _unfold(
        self, sheet: Sheet, keys: dict[str, int], across: list[int], key: str, value: str, signs: dict[str, str]
    ) -> Table:
        """One row for each filled cell under the headings `across`. `signs` says what a dash stands for."""
        cells = np.column_stack([sheet.columns[at].astype(object) for at in across])
        for written in filled_sample(cells.ravel(), cells.size):
            if isinstance(written, str) and written.strip() in signs:
                cells[cells == written] = signs[written.strip()]
        row, column = np.nonzero((cells != "") & (cells == cells))
        headings = np.array([sheet.headings[at] for at in across], dtype=object)
        columns = {name: sheet.columns[at][row] for name, at in keys.items()}
        columns |= {key: headings[column], value: cells[row, column]}
        labels = np.array([as_text(heading) for heading in headings], dtype=object)
        return self._table(sheet, columns, sheet.rows[row], labels[column])
