"""Bad input is refused in one line, and doubtful input is named."""

from dataclasses import replace

import numpy as np
import pytest

from slowness import InputError, ResultWarning
from slowness.migration import MigrationOptions, check, migrate
from slowness.survey import Traces


def moved(model, **corner):
    return replace(model, grid=replace(model.grid, **corner))


def scaled(traces, factor):
    return replace(traces, sources=factor * traces.sources, receivers=factor * traces.receivers)


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda t, m: ("line.sgy", m), "must be Traces, not str"),
        (lambda t, m: (t, "model.nc"), "model must be a VelocityModel"),
        (lambda t, m: (t, m, "rtm"), "must be MigrationOptions"),
        (lambda t, m: (t, 2.5), "in m/s"),
        (lambda t, m: (t, replace(m, velocity=m.velocity / 1000)), "in m/s"),
        (lambda t, m: (t, moved(m, x0=5e5)), "but the model only"),
        (lambda t, m: (Traces(t.data, t.dt), m), "no geometry"),
        (lambda t, m: (scaled(t, 0), 2000), "no geometry"),
        (lambda t, m: (replace(t, data=0 * t.data), m), "every trace is zero"),
        (lambda t, m: (replace(t, components=["vertical", "inline"] * 200), m), "mix"),
        (lambda t, m: (replace(t, data=1 + t.data[:, :9]), m), "no wave covers"),
        (lambda t, m: (replace(t, dt=t.dt / 1000), m), "cells|no wave covers"),
        (lambda t, m: (scaled(t, 100), 2000), "no wave covers"),
        (lambda t, m: (t, m, MigrationOptions(cell_size=0.5)), "over the limit"),
        (lambda t, m: (t, m, MigrationOptions(max_frequency=200)), "Nyquist"),
        (lambda t, m: (t, m, MigrationOptions(time_zero=100)), "time_zero is in s"),
        (lambda t, m: (t, m, MigrationOptions(time_zero=1.3)), "record's length"),
        (lambda t, m: (t, m, MigrationOptions(depth=-5)), "a sensor lies at"),
    ],
)
def test_bad_input_is_refused(earth, reflections, spoil, message):
    for function in (check, migrate):
        with pytest.raises(InputError, match=message):
            function(*spoil(reflections.select(np.arange(400)), earth.model()))


@pytest.mark.parametrize(
    "name, value",
    [("method", "fk"), ("aperture", 60), ("cell_size", 0), ("time_zero", np.nan), ("mute", "no")],
)
def test_bad_options_are_refused(name, value):
    with pytest.raises(InputError, match=name):
        MigrationOptions(**{name: value})


def test_doubtful_input_is_named(earth, reflections):
    model, direct = earth.model(), earth.traces(direct=True)
    well = replace(reflections, receivers=reflections.receivers[:, ::-1] / 4)
    sparse = reflections.select(reflections.sources[:, 0] % 400 == 0)
    cases = {
        "edges were continued": (reflections, moved(model, x0=100.0, z0=20.0)),
        "alias the image": (reflections, model, MigrationOptions(cell_size=40.0)),
        "the direct wave has 1,8": (direct, 2600),
        "taken for a reflection": (direct, 1100),
        "along the surface": (well, model),
        "shots are 400 m apart": (sparse, model),
        "odd header": (replace(reflections, warnings=("odd header",)), model),
    }
    for words, arguments in cases.items():
        (line,) = check(*arguments).warnings
        assert words in line
    assert check(direct, model).warnings == ()


def test_a_model_that_falls_short_is_continued_and_dead_traces_are_left_out(earth, reflections):
    data, model = reflections.data.copy(), moved(earth.model(), x0=150.0)
    data[::10] = 0
    with pytest.warns(ResultWarning, match="edges were continued"):
        result = migrate(replace(reflections, data=data), model, MigrationOptions(cell_size=15.0))
    assert result.summary["n_traces"] == data.any(axis=1).sum()
    assert earth.peaks(result, earth.planes[1])[0] < 1 / 40


@pytest.mark.parametrize("method", ["kirchhoff", "rtm"])
@pytest.mark.parametrize("rows", [[700], [700, 700, 701]])
def test_a_few_traces_give_an_image_and_a_warning(earth, reflections, method, rows):
    options = MigrationOptions(method=method, max_frequency=15.0)
    with pytest.warns(ResultWarning, match="could not be measured"):
        result = migrate(reflections.select(rows), earth.model(), options)
    assert np.abs(result.image).max() == 1
