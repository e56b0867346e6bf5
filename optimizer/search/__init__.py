"""Which models to solve for a plan, a replan or a hedge. It may import all the other rooms."""
