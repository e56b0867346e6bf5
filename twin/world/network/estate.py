"""The sites: which run in each period, and the capacity added, as done so far and as now intended."""

import numpy as np

from optimizer.question.solution import Configuration
from scenarios.network import Flags, Floats, Network


class Estate:
    def __init__(self, network: Network, configuration: Configuration) -> None:
        self._existing = network.sites.existing
        self.open = configuration.open.copy()  # [S, T]
        self.added = configuration.added.copy()  # paid for in the period in which it comes on line
        self.prepaid = np.zeros(self.added.shape)  # the case's own expansions under way
        for project in network.state.projects:
            if project.kind == "expand" and project.period < network.periods:
                self.prepaid[project.site, project.period] += project.capacity

    @property
    def before(self) -> Flags:
        """Whether each site [S, T] ran in the period before."""
        return np.column_stack([self._existing, self.open[:, :-1]])

    @property
    def built(self) -> Floats:
        """All the capacity [S, T] added so far."""
        return np.cumsum(self.added + self.prepaid, axis=1)

    def changes(self) -> dict[str, np.ndarray]:
        """For each kind of change, where and when [S, T] it happens. For an expansion, by how much."""
        before = self.before
        return {"opened": self.open & ~before, "closed": before & ~self.open, "expanded": self.added + self.prepaid}
