"""Migration gives on a cluster, to the last bit, what it gives here."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from slowness.migration import MigrationOptions, migrate
from slowness.survey import Traces, all_pairs
from slowness.waves import ricker_at


@pytest.mark.filterwarnings("ignore::slowness.ResultWarning")
def test_the_shots_of_both_methods_go_to_the_cluster(loopback, monkeypatch, tasks_run):
    line = [(x, 0.0) for x in range(0, 1000, 25)]
    sources, receivers = all_pairs(line[::5], line)
    arrivals = np.hypot(receivers[:, :1] - sources[:, :1], 600) / 2000
    data = ricker_at(0.004 * np.arange(170) - arrivals, 10.0)
    traces = Traces(data, 0.004, sources=sources, receivers=receivers)
    here = migrate(traces, 2000.0, MigrationOptions(method="rtm"))
    monkeypatch.setenv("SLOWNESS_SCHEDULER", loopback.scheduler_address)
    there = migrate(traces, 2000.0, MigrationOptions(method="rtm"))
    assert_array_equal(there.image, here.image)
    assert_array_equal(there.gathers, here.gathers)
    assert tasks_run() == 3 + 8  # runs of traces, and then shots
