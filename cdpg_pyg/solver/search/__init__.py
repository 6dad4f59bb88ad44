"""Local search: the moves, annealing over them, and regions that anneal apart."""
