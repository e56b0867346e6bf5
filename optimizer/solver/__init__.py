"""Solves a matrix, with HiGHS or another solver. It knows nothing of networks but their solver settings."""
