"""The simulated world. Start with `day.py`, which is one day from top to bottom.

Each room imports only those below it:

    simulation, world    SimPy's clock, and what its events do
    day                  the order of a day's work
    books                costs and measures
    claims               the installed base, return routes and benches
    goods                orders, stock and the operator's rules
    network              what is open, what it can do and what it costs today
    plan                 the plan in force, safety stock and the forecast
    chance               futures and incidents
    state, compiling     the tables that the loops work on, and how Numba compiles those
"""
