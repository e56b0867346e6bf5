"""The numbers of a study, which is all that findings and pages may read."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from reports.spool import LazyTables
from scenarios.errors import suggest

if TYPE_CHECKING:
    from scenarios.case import Case


@dataclass(frozen=True, repr=False, eq=False)
class Record:
    """A summary, tables and a case. `Results` adds the words and the saving, which are built on this."""

    summary: dict[str, Any]
    tables: LazyTables
    case: "Case | None" = None
    improved: "Case | None" = None  # from `improve`: the case with the recommended design in it

    def __post_init__(self) -> None:
        object.__setattr__(self, "tables", LazyTables(self.tables))

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise KeyError(f'These results have no table "{name}". {suggest(str(name), self.tables)}')
        return self.tables[name]

    def __contains__(self, name: object) -> bool:
        return name in self.tables
