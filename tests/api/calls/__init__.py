"""Who may call each route of the API, with a call that succeeds in the walk's world.

Each module here has `calls(world)`, giving a `Call` by the name of the route's view. A new route
fails the walk until it has one.
"""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Call:
    who: frozenset
    path: str
    body: dict | None = None
    # Makes the parts of a form afresh, since a file can be read only once.
    form: Callable | None = None
    # What a token of another retailer gets, if its role allows the route: "refused", "empty"
    # (a list with no results), or "own" (an answer that names nothing of the world's retailer).
    outsider: str = "refused"
