"""The baseline: history costed as it ran, held against the books, and then planned again like for like."""
