"""What is given: the case, its readers and checks, scenarios and fitting. Private; use `twin`."""
