"""``auto`` and ``exact`` for an instance with limits: the layout and the sizes, chosen together."""
