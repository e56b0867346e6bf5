"""The command line. Nothing heavy is imported until a command runs."""

import os
import sys
import threading
from collections.abc import Callable
from typing import Annotated

from typer import Exit, Option, Typer

import twin
from scenarios.errors import TwinError
from twin.cli import baseline, files, fit, generate, improve, serve, studies, sweep
from twin.cli.output import notify, say
from twin.collecting import collect_less_often

_INTERRUPTED = 130

app = Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
_command: Callable[..., None]
for _command in (
    studies.run,
    studies.plan,
    baseline.baseline,
    studies.compare,
    studies.stress,
    sweep.sweep,
    improve.improve,
    serve.serve,
):
    app.command(rich_help_panel="Studies")(_command)
for _command in (files.init, files.check, files.convert, generate.generate, files.report):
    app.command(rich_help_panel="Cases and results")(_command)
app.add_typer(fit.app, name="fit", rich_help_panel="Cases and results")


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"LoopTwin {twin.__version__}")
        raise Exit


@app.callback()
def _twin(
    version: Annotated[
        bool, Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """LoopTwin plans a supply and warranty network, lives through the plan, and reports what it really costs.

    Start with `twin run`, or with `twin init mycase.xlsx` for a case of your own.
    """


def main() -> None:
    """Run a command. A failure is a message and an exit status; LOOPTWIN_DEBUG=1 shows its traceback instead."""
    collect_less_often()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show must not cost a study
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="twin")
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            notify(["Stopped. The same command reuses any replications that were finished."])
            if any(thread.name == "HiGHS" for thread in threading.enumerate()):  # it may take seconds to wind down
                sys.stdout.flush()
                os._exit(_INTERRUPTED)
        raise
    except Exception as error:
        if os.environ.get("LOOPTWIN_DEBUG"):
            raise
        notify(_explain(error))
        sys.exit(error.exit_status if isinstance(error, TwinError) else 1)


def _explain(error: Exception) -> list[str]:
    if isinstance(error, TwinError):
        return str(error).splitlines()
    if isinstance(error, OSError):
        return [f"{error.filename or 'A file'} could not be used: {error.strerror or error}."]
    if isinstance(error, MemoryError):
        return ["Out of memory. Try fewer --workers, or a smaller case."]
    return [f"LoopTwin failed: {type(error).__name__}: {error}", "Set LOOPTWIN_DEBUG=1 to see where."]
