"""Run a study's tasks in this process, on local workers or on a Dask cluster, and resume it after a stop."""

from twin.running.runner import Runner

__all__ = ["Runner"]
