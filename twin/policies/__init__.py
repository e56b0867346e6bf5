"""When and how to replan: the policies, what they see, and the planner that carries out their decisions."""
