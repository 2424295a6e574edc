"""The size at which an analysis is refused, before it runs out of memory."""

MOST_CELLS = 200_000_000  # in any one array that a channel makes
