"""A sheet to a table of raw cells, be it a list, periods across the columns, or a from-to matrix."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scenarios.errors import suggest
from scenarios.reading.cells import as_text
from scenarios.reading.grid import Grid
from scenarios.reading.headings import column_of, mistake_in
from scenarios.reading.periods import is_period
from scenarios.reading.sheets import Sheet, filled_sample, header_row, is_number, sheet_of_grid
from scenarios.schema import Schema
from scenarios.table import Findings, Table, fold, listing, show, squeeze

_SPREAD = ("demand", "returns")  # the tables that may have periods across
_DASHES = ("-", "–", "—")
_NO_LANE = (*_DASHES, "x", "X", "n/a", "N/A")
_TOTALS = ("total", "totals", "sum", "grandtotal", "subtotal")
_CORNER = re.compile(r"[\s/\\|>→↓,;:()\[\]-]+")
_KEY_NAMES = {"market": "market", "product": "product", "site": "site", "from": "place", "to": "place"}


@dataclass(frozen=True, eq=False)
class Layout:
    """Finds the columns of one table."""

    schema: Schema
    names: Mapping[str, set[str]]  # the squeezed names that the case defines: site, market, product and place
    ignored: set[str]  # squeezed headings
    findings: Findings

    def sheet_of(self, grid: Grid) -> Sheet | None:
        header = header_row(grid, self._score)
        if header is None:  # the likeliest row, so that its misspelt headings can be named
            header = header_row(grid, lambda row: sum(bool(cell) and not is_number(cell) for cell in row))
        return None if header is None else sheet_of_grid(grid, header, self.schema.name, self.findings)

    def _score(self, row: list[str]) -> int:
        found = {column for cell in row if cell and (column := column_of(cell, self.schema))}
        score = sum(2 + exact for _, exact in found)
        if self.schema.name == "lanes":
            places = sum(squeeze(cell) in self.names["place"] for cell in row[1:])
            is_across = places and not any(map(is_number, row)) and squeeze(row[0]) not in self.names["place"]
            return score + 2 * bool(is_across)
        if self.schema.name in _SPREAD and (found or not row[0]):
            return score + 2 * (sum(map(is_period, row[:40])) > 1)
        return score

    def table_of(self, sheet: Sheet) -> Table:
        texts = [as_text(heading) for heading in sheet.headings]
        free = [at for at, text in enumerate(texts) if not text or squeeze(text) not in self.ignored]
        taken = self._match(sheet, texts, free)
        sheet = self._without_totals(sheet, taken)
        rest = [at for at in free if at not in taken.values() and (texts[at] or filled_sample(sheet.columns[at]))]
        if self.schema.name == "lanes" and (table := self._matrix(sheet, texts, taken, rest)):
            return table
        if self.schema.name in _SPREAD and not {"quantity", "period"} <= set(taken):
            across = [at for at in rest if texts[at] and is_period(sheet.headings[at])]
            if len(across) > ("quantity" in taken):
                return self._wide(sheet, texts, taken, rest, across)
        self._judge_rest(sheet, texts, taken, rest)
        return self._table(sheet, {name: sheet.columns[at] for name, at in taken.items()}, sheet.rows)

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
        taken: dict[str, int] = {}
        for at in sorted(found, key=lambda at: not found[at][1]):
            first = taken.setdefault(name := found[at][0], at)
            if first != at and found[first] == found[at]:
                self._problem(
                    sheet, f"{show(texts[first])} and {show(texts[at])} both give {name}. Keep one of the two columns."
                )
            elif first != at:
                self.findings.notice(f"{sheet.source}: the column {show(texts[at])} is ignored, as there is {name}.")
        free[:] = [at for at in free if at not in found]
        return taken

    def _without_totals(self, sheet: Sheet, taken: dict[str, int]) -> Sheet:
        is_total = np.zeros(len(sheet.rows), dtype=bool)
        for key in {"market", "product"} & set(taken) if "quantity" in self.schema.columns else ():
            cells = sheet.columns[taken[key]]
            words = {cell: squeeze(as_text(cell)) for cell in filled_sample(cells, len(cells))}
            for cell in [cell for cell, word in words.items() if word in _TOTALS and word not in self.names[key]]:
                is_total |= cells == cell
        if is_total.any():
            self.findings.notice(f"{sheet.source} row {listing(sheet.rows[is_total])}: ignored, as a total.")
        return sheet.without(is_total)

    def _judge_rest(self, sheet: Sheet, texts: list[str], taken: dict[str, int], rest: list[int]) -> None:
        """A column that is a mistake still goes into `taken`, so that the problems in its cells are found too."""
        unrelated = []
        for at in rest:
            sample, heading = filled_sample(sheet.columns[at]), texts[at]
            numeric = 2 * sum(map(is_number, sample)) > len(sample)
            key = None if numeric else self._key_with(sample, taken)
            key = key or ("period" if heading and self._holds_periods(sheet, taken, sample) else None)
            mistake = mistake_in(heading, self.schema, taken, numeric) if heading else None
            if key and not heading:
                taken[key] = at
            elif mistake or key:
                meant, mend = mistake or (key, f'It holds {_KEY_NAMES.get(key or "", key)}s. Did you mean "{key}"?')
                self._problem(sheet, f"no column {show(heading)}. {mend} If not, list it in reading.ignore_columns.")
                if meant:
                    taken.setdefault(meant, at)
            elif not heading and numeric and sheet.delimiter and any(texts[:at]):
                self._problem(sheet, f"column {sheet.letters[at]} has {show(sample[0])} but no heading. Add one.")
            else:
                unrelated.append(show(heading) if heading else f"{sheet.letters[at]} (no heading)")
        if unrelated:
            these = "columns that are" if len(unrelated) > 1 else "a column that is"
            self.findings.notice(f"{sheet.source}: ignored {these} not part of the table: {listing(unrelated, 20)}.")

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
            known = self.names.get(_KEY_NAMES.get(key, ""), ())
            if key not in taken and 2 * sum(name in known for name in names) > len(names):
                return key
        return None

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
        between = [at for at in rest if at not in across and at > across[0] and squeeze(texts[at]) not in _TOTALS]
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
        return self._unfold(sheet, keys, across, "period", "quantity", dict.fromkeys(_DASHES, "0"))

    def _matrix(self, sheet: Sheet, texts: list[str], taken: dict[str, int], rest: list[int]) -> Table | None:
        across = [at for at in rest if at > 0 and squeeze(texts[at]) in self.names["place"]]
        if not across or {"from", "to"} <= set(taken):
            return None
        keys = {name: at for name, at in taken.items() if name in ("product", "period")}
        corner = next((at for at in range(across[0]) if at not in keys.values()), None)
        if corner is None:
            return None
        words = [word for word in _CORNER.split(fold(texts[corner])) if word]
        ends = [found[0] for word in words if (found := column_of(word, self.schema)) and found[0] in ("from", "to")]
        title = " ".join(word for word in words if word not in ("from", "to", "origin", "destination"))
        down, along = ("to", "from") if ends[:1] == ["to"] else ("from", "to")
        value = (column_of(title, self.schema) or ("unit_cost",))[0]
        value = "unit_cost" if value in self.schema.keys else value
        for at in {*rest, *taken.values()} - {corner, *across, *keys.values()}:
            if any(map(is_number, filled_sample(sheet.columns[at]))):
                mend = suggest(texts[at], self.names["label"])
                self._problem(sheet, f"the matrix has a column {show(texts[at])}, which is no site or market. {mend}")
            else:
                self.findings.notice(f"{sheet.source}: the column {show(texts[at])} is ignored.")
        self.findings.notice(f'{sheet.source}: read as a matrix of {value}, with "{down}" down the side.')
        blanks = dict.fromkeys(_NO_LANE if value != "allowed" else _DASHES, "")
        return self._unfold(sheet, {**keys, down: corner}, across, along, value, blanks)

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
