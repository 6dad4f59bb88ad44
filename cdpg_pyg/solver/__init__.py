"""``auto`` and ``exact``: one loop, and the algorithms that it calls."""
