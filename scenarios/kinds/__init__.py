"""The kinds of disruption. Each file here is one, by its name, and defines `KIND`.

A new file is all that a new kind needs: the case's checks, the twin, replans and studies all read this table.
"""

from importlib import import_module
from pkgutil import iter_modules

from scenarios.striking import Kind

KINDS: dict[str, Kind] = {
    module.name: import_module(f"{__name__}.{module.name}").KIND for module in iter_modules(__path__)
}
