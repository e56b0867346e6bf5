"""What every history file has: headings that play roles, numbers, and points in time."""
