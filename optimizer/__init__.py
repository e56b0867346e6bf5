"""From a case to a plan: the Pyomo model, the gateway to HiGHS and the checker. Private; use `twin`."""
