"""Exit statuses besides 0."""

BAD_INPUT = 2
IMPOSSIBLE = 3  # it is proven that no network keeps to the limits
NONE_FOUND = 4  # the search found none in time, though one may exist
INTERRUPTED = 130  # what a shell reports after Ctrl-C
