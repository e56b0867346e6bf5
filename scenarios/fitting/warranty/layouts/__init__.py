"""The forms in which warranty history comes, one to a file. `form` and `running` hold what they share."""
