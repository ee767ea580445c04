"""Tells whoever waits on a command how far it has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

_LINES = 5


@contextmanager
def shown_progress(title: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of the steps done and their total: a bar on a terminal, else a few lines.

    It writes to the standard error, which leaves the command's result alone.
    """
    bar: Any = None

    def advance(done: int, total: int) -> None:
        nonlocal bar
        if sys.stderr.isatty():
            if bar is None:
                bar = tqdm(desc=title, total=total, bar_format="{l_bar}{bar}| {elapsed}")
            bar.update(done - bar.n)
        elif done == 1 or done * _LINES // total > (done - 1) * _LINES // total:
            sys.stderr.write(f"{title}: {done}/{total}\n")

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()
