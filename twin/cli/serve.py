"""`twin serve`."""

import threading
import webbrowser
from typing import Annotated

from typer import Argument, Option

from twin.cli.output import notify, say


def serve(
    case: Annotated[
        str | None, Argument(metavar="[CASE]", help="A folder, a workbook or a built-in case. Or choose on the page.")
    ] = None,
    port: Annotated[int, Option(metavar="N", min=0, max=65_535, help="The port. 0 takes any that is free.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Print the address without opening it.")] = False,
) -> None:
    """Open a page on this machine for asking "what if?" in a browser."""
    from twin.serve import server

    def announce(address: str) -> None:
        say(f"The what-if page is at {address}")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    server.serve(case, port, announce, lambda line: notify([line]))
