"""What the optimizer is asked, and the form of its reply: arrays alone. It imports only `scenarios`."""
