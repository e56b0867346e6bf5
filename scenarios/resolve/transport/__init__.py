"""The lanes table and the tariffs: which lanes exist, what may use them, and at what cost."""
