"""Means that are sharper than the plain one, and that count disruptions too rare for ordinary futures to meet.

`risks` forces disruptions, `luck` measures what chance did to a future, `weights` turns runs into a `Mean`, and `means`
gives its interval and verdict. Nothing here runs a simulation: `twin.studies.sampling` does.
"""
