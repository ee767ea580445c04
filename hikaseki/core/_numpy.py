"""numpy, loaded on first use, because it is slow to load and most commands never need it."""

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["Integers", "integers", "np"]


class _OnFirstUse:
    def __getattr__(self, name: str) -> Any:
        return vars(self).setdefault(name, getattr(import_module("numpy"), name))


if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Integers = NDArray[np.int64]
else:
    np, Integers = _OnFirstUse(), Any


def integers(values: Sequence[Any] | Integers) -> Integers:
    return np.asarray(values, np.int64)
