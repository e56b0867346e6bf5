"""Dated lines, as a business system exports orders, invoices and goods movements.

A case's `demand`, `returns` and `shipments`, and the history of `twin fit demand`, all go through these rules, so that
one export means the same to every command. `roles` says which column holds what, `qualifiers` which lines count, and
`signs` which way a quantity points.
"""
