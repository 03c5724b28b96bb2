import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from slowness import InputError
from slowness.io import read_result, write_result

RESULT = xr.Dataset({"time": ("pick", [0.5, 0.25], {"units": "s"})})


def test_a_result_comes_back_with_its_record(tmp_path):
    (tmp_path / "ü.csv").write_bytes(b"abc")
    path, parameters = tmp_path / "r.nc", {"lam": None, "cell_size": 2.5}
    write_result(path, RESULT, method="m", parameters=parameters, inputs=[tmp_path / "ü.csv"])
    again = read_result(path)
    assert again["time"].identical(RESULT["time"])
    assert json.loads(again.attrs["parameters"]) == parameters
    digest = hashlib.sha256(b"abc").hexdigest()
    assert json.loads(again.attrs["inputs"]) == [{"name": "ü.csv", "sha256": digest}]


def test_a_file_of_format_1_opens():
    """The fixture was written by ``slowness run crosswell``. It must never be rewritten."""
    result = read_result(Path(__file__).with_name("format-1.nc"))
    assert (result.attrs["format_version"], result.attrs["method"]) == (1, "crosswell")
    assert result.velocity.dims == ("z", "x") and result.velocity.attrs["units"] == "m/s"
    assert np.allclose(result.velocity, 2000, rtol=1e-4)
    assert set(result.data_vars) == {"velocity", "hits", "sx", "sz", "rx", "rz", "time", "residual"}


def test_a_failed_write_keeps_the_old_file(tmp_path):
    write_result(tmp_path / "r.nc", RESULT, method="m", parameters={})
    with pytest.raises(TypeError):
        write_result(tmp_path / "r.nc", RESULT.assign_attrs(bad={}), method="m", parameters={})
    assert [path.name for path in tmp_path.iterdir()] == ["r.nc"]
    assert read_result(tmp_path / "r.nc")["time"].size == 2


@pytest.mark.parametrize(
    ("attrs", "cause"), [({}, "not a Slowness"), ({"format_version": 2}, "newer")]
)
def test_other_files_are_refused(tmp_path, attrs, cause):
    RESULT.assign_attrs(attrs).to_netcdf(tmp_path / "r.nc", engine="h5netcdf")
    with pytest.raises(InputError, match=cause):
        read_result(tmp_path / "r.nc")
