"""A policy of one pass, trained without labels: ``training.GNNModule``, ``--task gnn``, ``gnn.pt`` version 1."""
