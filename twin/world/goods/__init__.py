"""New goods: customers' orders, stock and its movements, and the operator's rules for ordering and rationing."""
