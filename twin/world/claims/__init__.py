"""Warranty claims: how they arise from the installed base, travel in lots, queue at benches and go back."""
