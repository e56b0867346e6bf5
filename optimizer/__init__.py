"""From a network to a plan. Imports go one way: search -> answer -> model -> solver -> question."""
