"""Workbooks as grids.

Calamine reads the values of every format. It gives a cell formatted as 10% as 0.1 and an error cell as a blank, and it
does not say which rows are hidden. So each format has a file here that looks those up, as `Marks`.
"""

from scenarios.reading.books.workbook import Workbook

__all__ = ["Workbook"]
