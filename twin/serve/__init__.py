"""The what-if page. It stands on cases and studies, and knows nothing of the optimizer or the world.

`server`, `guard` and `routes` speak HTTP. The `desk` holds the user's `work`, as `edits` of a case, and saves it on the
`shelf`; `recovering` reads it back from a download. `overlaps` and `in_force` say how an edit meets what is there.
`engine` decides what to work out next, `answers` works it out on `workers`, and `plans`, `effects` and `wording` put it
in the form that the page in `assets` shows. `studies` runs the long ones.
"""
