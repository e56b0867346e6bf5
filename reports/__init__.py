"""From result tables to figures, pages and workbooks. Private; use `twin`."""
