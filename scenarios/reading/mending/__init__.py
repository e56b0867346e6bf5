"""From tables as people keep them to what they mean: without totals, with order lines added up and places located."""
