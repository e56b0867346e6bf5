"""Readers for files as people save them: text and workbooks to grids, and cells to numbers, dates and flags."""
