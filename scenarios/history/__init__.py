"""What a company shipped: its lines by period, the case's rates for them, and the tables that they can stand in for.

It builds on `reading` and `resolve`, and knows nothing of `Case`.
"""
