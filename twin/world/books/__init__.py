"""The books of one future: costs and counts, the two ends of the horizon, the measures, and the trace."""
