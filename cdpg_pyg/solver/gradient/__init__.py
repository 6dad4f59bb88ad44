"""The policy's exact value on an acyclic graph, and mirror descent on it."""
