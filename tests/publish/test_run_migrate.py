import json

import numpy as np
import pytest

from slowness import plot
from slowness.cli import main
from slowness.io import read_model, read_result
from slowness.plot.style import png
from slowness.publish.workbooks import MigrateJob


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("migrate")
    return folder, MigrateJob.load([]).run(str(folder))


def test_the_example_is_a_template_for_the_command(example, tmp_path, capsys):
    (folder, first), out = example, tmp_path / "out"
    model = ["-p", "model", str(folder / "example_model.nc")]
    assert main(["run", "migrate", str(folder / "example.sgy"), *model, "-o", str(out)]) == 0
    assert "the gathers are flat" in capsys.readouterr().out
    summary, result = json.loads((out / "summary.json").read_text()), read_result(out / "result.nc")
    assert (summary["method"], summary["warnings"]) == ("migrate", [])
    assert summary["residual_moveout"] == pytest.approx(first.residual_moveout, rel=1e-3)
    assert summary["time_zero_s"] == pytest.approx(1.5 / 13, abs=0.002)
    assert result.image.dims == ("z", "x") and result.gathers.dims == ("gather_x", "offset", "z")
    column = result.image.sel(x=1100, method="nearest")
    assert [column.idxmin().item(), column.idxmax().item()] == pytest.approx([490, 850], abs=10)
    assert len(json.loads(result.attrs["inputs"])) == 2
    assert read_model(out / "result.nc").grid.shape == first.grid.shape
    assert (out / "report.html").read_text().count("data:image/png") == 3


def test_one_velocity_with_rtm_says_that_it_is_too_slow(example):
    folder, first = example
    choices = {"model": 1850, "method": "rtm", "max_frequency": 20.0, "depth": 900.0}
    result = MigrateJob.load([str(folder / "example.sgy")], **choices).run()
    assert "reverse-time" in (line := MigrateJob.headline(result.summary)) and "too slow" in line
    both = {"true": first, "constant": result}
    stored = {"stored": result.to_xarray().gathers}
    drawings = plot.migration.image(both), plot.migration.gathers(both | stored, [600, 1200])
    assert [len(drawing.axes) for drawing in drawings] == [2, 3]
    assert png(plot.migration.moveout(both), 30)


def test_a_model_in_raw_floats_and_one_offset(example, tmp_path):
    folder, _ = example
    np.full((60, 120), 2.0, "<f4").tofile(raw := tmp_path / "model.bin")
    unsaid = {"shape": "60x120", "cell_size": 20.0, "origin": "10,10", "velocity_unit": "km/s"}
    job = MigrateJob.load([str(folder / "example.sgy")], model=str(raw), fast_axis="x", **unsaid)
    assert job.model.grid.extent == (0, 2400, 1200, 0) and (job.model.velocity == 2000).all()
    near = job.traces.select(job.traces.half_offsets == 100)
    result = MigrateJob(near, job.model, job.options, job.checks).run()
    assert "could not be measured" in MigrateJob.headline(result.summary)
    assert png(plot.migration.moveout(result), 30) and png(plot.migration.gathers(result), 30)


@pytest.mark.parametrize(
    "parameters, message",
    [
        ({}, "needs a model"),
        ({"model": "2.1"}, "in m/s"),
        ({"model": "missing.nc"}, "missing.nc"),
        ({"model": "2000", "method": "fk"}, "kirchhoff, rtm"),
        ({"model": "2000", "aperture_deg": "90"}, "below 90"),
        ({"model": "2000", "cell_size": "5"}, "image_cell_size"),
        ({"model": "2000", "image_cell_size": "0.1"}, "over the limit"),
    ],
)
def test_a_mistake_is_one_line(example, tmp_path, capsys, parameters, message):
    given = [word for pair in parameters.items() for word in ("-p", *pair)]
    out = tmp_path / "out"
    assert main(["run", "migrate", str(example[0] / "example.sgy"), *given, "-o", str(out)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not out.exists()
