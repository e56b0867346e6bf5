"""The marks of an .xls workbook, the format of Excel 97 to 2003."""

import io

from scenarios.reading.books.extent import Extent
from scenarios.reading.books.marks import ERROR_CODES, Marks, telling_formats


class Xls:
    def __init__(self, data: bytes) -> None:
        import xlrd  # few cases need it

        try:
            self._book = xlrd.open_workbook(
                file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
            )
        except Exception as error:  # it has no one class for damage
            raise ValueError(error) from error
        codes = {key: given.format_str for key, given in self._book.format_map.items() if given.format_str}
        self._formats = telling_formats((style.format_key for style in self._book.xf_list), codes)
        self._error_type, self._blank_types = xlrd.XL_CELL_ERROR, (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)

    def marks(self, sheet: str, source: str) -> Marks:
        found = self._book.sheet_by_name(sheet)
        marks = Marks(
            merged=[((top, left), (below - 1, beyond - 1)) for top, below, left, beyond in found.merged_cells],
            hidden_rows=[range(at, at + 1) for at, row in found.rowinfo_map.items() if row.hidden],
            hidden_columns=[range(at, at + 1) for at, column in found.colinfo_map.items() if column.hidden],
        )
        extent = Extent(source)
        for row in range(found.nrows):
            for column, kind in enumerate(found.row_types(row)):
                if kind not in self._blank_types:
                    extent.add(row, column)
                if kind == self._error_type:
                    marks.errors[row, column] = ERROR_CODES.get(found.cell_value(row, column), "#N/A")
                elif code := self._formats.get(found.cell_xf_index(row, column)):
                    marks.formats[row, column] = code
        extent.check()
        return marks
