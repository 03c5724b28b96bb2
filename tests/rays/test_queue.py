import numpy as np
import pytest

from slowness.rays import _queue


@pytest.mark.parametrize("items", [1, 7, 8, 9, 64, 65, 700])
def test_items_leave_in_the_order_of_their_least_keys(items):
    rng, queue, waiting = np.random.default_rng(items), _queue.empty(items), {}
    for turn in range(3000):
        if turn < 2000 and rng.random() < 0.6:
            item, key = int(rng.integers(items)), float(rng.integers(50))  # with many ties
            _queue.offer(queue, item, key)
            waiting[item] = min(key, waiting.get(item, np.inf))
        else:
            first = min(waiting, key=lambda item: (waiting[item], item), default=-1)
            assert _queue.take(queue) == first
            waiting.pop(first, None)
    assert not waiting
