"""What is wrong or suspect in a case as a whole, and the defaults that bear on its results."""
