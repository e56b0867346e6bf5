"""Failure and demand parameters from history.

`warranty` and `demand` each read a file through `history`, and know nothing of each other. `refit` puts their outcome
into a case.
"""
