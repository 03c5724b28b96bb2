"""Migration gives on a cluster, to the last bit, what it gives here."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from slowness.migration import MigrationOptions, migrate
from slowness.models import folded_basin, line_gathers
from slowness.survey import Traces, all_pairs
from slowness.waves import ricker_at
from slowness.workflows import Line, LineOptions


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


def test_the_shots_of_a_line_go_to_the_cluster(loopback, monkeypatch, tasks_run):
    traces = line_gathers(folded_basin(3000, 1000), n_shots=5, duration=2, band=(3, 6))
    options = LineOptions(max_frequency=5, iterations=1, max_shots=3, free_surface=False)
    here = Line(traces, options).fwi(1800.0)
    monkeypatch.setenv("SLOWNESS_SCHEDULER", loopback.scheduler_address)
    there = Line(traces, options).fwi(1800.0)
    assert_array_equal(there.model.velocity, here.model.velocity)
    assert tasks_run() > here.summary["n_simulations"] / 2
