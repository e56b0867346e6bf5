"""The commands as functions: each plans, simulates what it needs, and returns `Results`."""
