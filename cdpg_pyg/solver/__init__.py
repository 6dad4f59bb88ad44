"""``auto`` and ``exact``: the loop, its parameters, threads and Ray."""
