"""Warranty returns to a failure law. `reading` gives the field data, and `calibrate` the fit."""
