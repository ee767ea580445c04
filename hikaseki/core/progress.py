from collections.abc import Callable

# How long work reports on itself: called with the steps done and the steps in all.
Progress = Callable[[int, int], object]
