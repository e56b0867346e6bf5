"""The network as it stands: which sites run, and what they and the lanes can do."""
