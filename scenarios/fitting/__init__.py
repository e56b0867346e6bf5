"""Failure and demand parameters from history."""
