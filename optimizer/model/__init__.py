"""The Pyomo model, and its quick way into a matrix. Start at `constraints.py`. It imports `question` and `solver`."""
