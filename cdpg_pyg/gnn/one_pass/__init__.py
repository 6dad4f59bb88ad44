"""A policy of one pass, trained without labels: the model in version 1 of ``gnn.pt``."""
