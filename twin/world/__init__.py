"""The simulated world: one future, lived day by day under a plan and a policy."""
