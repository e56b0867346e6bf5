"""What can move where: `paths` finds it, `graph` numbers it, and `arcs` gives it its values."""
