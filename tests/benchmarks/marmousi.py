"""The Marmousi inversion at its published scale, with all the cores to itself."""

import time
from typing import Any

import numpy as np
from measure import afresh, peak_mb, rounded

from slowness import fwi, models
from slowness.io import public_file
from slowness.publish.book import Book


def _invert() -> dict[str, Any]:
    velocity = np.fromfile(public_file("marmousi_vti/marmvz.bin"), "<f4").reshape(737, 240).T
    settings = dict(Book.installed().published_scale()["fwi/marmousi"])
    iterations, began = settings.pop("iterations"), time.perf_counter()
    survey = models.marmousi(velocity, **settings)
    problem = survey.problem(iterations=iterations)
    modelled = time.perf_counter()
    inversion = fwi.invert(problem)
    return {
        "data_s": rounded(modelled - began),
        "inversion_s": rounded(time.perf_counter() - modelled),
        "peak_mb": peak_mb(),
        "start_error": rounded(fwi.model_error(survey.start.vp, survey.earth.vp)),
        "bands": inversion.bands(survey.earth.vp).reset_index().to_dict("records"),
    }


def measure() -> dict[str, Any]:
    return afresh(_invert)
