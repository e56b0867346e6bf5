"""What may happen: random streams, incidents and their effects. It imports no other room."""
