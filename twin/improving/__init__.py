"""`twin improve`: the search for the design that does best in the twin.

A `Design` is a set of edits to the case. `levers` says what may be edited, `moves` and `proposals` suggest designs,
`plans` turns them into setups, `judging` runs those on common futures, and `racing` drops the losers. `search` repeats
that, `confirming` tests its winner on fresh futures, and `study` is the command.
"""
