"""``cdpg bench``: methods × instances × seeds."""
