"""The what-if page. It stands on cases and studies, and knows nothing of the optimizer or the world.

`server`, `guard` and `routes` speak HTTP. `desk` holds what the user has done, as `edits` of a case. `engine` decides
what to work out next, `answers` works it out on `workers`, and `plans` and `effects` put it in the form that the page
in `assets` shows. `studies` runs the long ones.
"""
