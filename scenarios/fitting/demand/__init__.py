"""Sales to a forecast and its uncertainty. `reading` gives the sales, and `calibrate` the fit."""
