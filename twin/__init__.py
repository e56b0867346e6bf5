"""LoopTwin."""
