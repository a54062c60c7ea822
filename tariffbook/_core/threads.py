"""Work in threads, where there are any. numpy and pandas let others run while they compute."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain, islice
from typing import TypeVar

_MOST_THREADS = 1 if sys.platform == "emscripten" else 4
# Enough to keep the threads busy while the caller works on what they have done.
_AHEAD = 8
# In seconds. A thread back from numpy waits this long for its turn: by default, longer than it ran.
_TURN = 1e-4

Item = TypeVar("Item")
Result = TypeVar("Result")


def _threads() -> int:
    return min(os.cpu_count() or 1, _MOST_THREADS)


def side_by_side(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Work on a few items ahead in threads, where there are threads and more than one item."""
    threads = _threads()
    items = iter(items)
    ahead = list(islice(items, 2))
    if threads == 1 or len(ahead) < 2:
        yield from map(work, chain(ahead, items))
        return
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[Result]] = deque()
        for item in chain(ahead, items):
            running.append(pool.submit(work, item))
            if len(running) > _AHEAD:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


@contextmanager
def meanwhile(work: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Start `work` beside the block, which gets a function that waits for the result."""
    if _threads() == 1:
        yield work
        return
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_TURN)
    try:
        with ThreadPoolExecutor(1) as pool:
            yield pool.submit(work).result
    finally:
        sys.setswitchinterval(usual)
