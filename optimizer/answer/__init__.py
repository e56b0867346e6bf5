"""What a solver's numbers mean: the check, the accounts, the tables, or why there is no plan. It imports no search."""
