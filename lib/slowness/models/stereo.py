"""Smooth VTI models with scatterers and a well."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from slowness._runtime.errors import InputError, require_count
from slowness._runtime.types import Bools, Floats
from slowness.grid import Grid
from slowness.media import SplineGrid
from slowness.stereo import SplineTomogram, VtiModel
from slowness.stereo.tomogram import covered
from slowness.survey import SlopePicks

DIRECTIONS = {"vertical": 0.0, "horizontal": np.pi / 2, "45°": np.pi / 4}
CELLS = Grid(nx=60, nz=30, dx=100.0, dz=100.0)  # on which errors are measured
_Maps = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class ScatteringSurvey:
    """A model of 6 × 3 km, with scatterers, a surface line and a well.

    All positions are rows of (x, z) in m, with z down.

    Parameters
    ----------
    true_model : slowness.stereo.VtiModel
        The medium in which the picks are computed.
    scatterers : ndarray
        The points that diffract.
    sources, receivers : ndarray
        Pairs on the surface, row by row. Each pair records every scatterer.
    well_sources, well_receivers : ndarray
        Each of these sources is recorded by all the receivers in the well.
    """

    true_model: VtiModel
    scatterers: Floats
    sources: Floats
    receivers: Floats
    well_sources: Floats
    well_receivers: Floats

    @property
    def grid(self) -> SplineGrid:
        """The 7 × 7 spline nodes of Barbosa (2005), over 6,000 × 3,000 m."""
        return SplineGrid(nx=7, nz=7, right=6000, bottom=3000)

    def surface_picks(self) -> SlopePicks:
        """Compute the diffractions, without noise.

        Returns
        -------
        SlopePicks
            Scatterer by scatterer, with an event label for each.
        """
        return self.true_model.diffractions(self.scatterers[:, None], self.sources, self.receivers)

    def well_picks(self) -> SlopePicks:
        """Compute the direct waves to the well, without noise.

        Returns
        -------
        SlopePicks
            Transmissions, source by source.
        """
        return self.true_model.transmissions(self.well_sources[:, None], self.well_receivers)

    def well_coverage(self, grid: Grid) -> Bools:
        """Find the cells that the true rays to the well cross.

        Parameters
        ----------
        grid : Grid
            The cells to test.

        Returns
        -------
        ndarray of bool
            Of the shape ``(nz, nx)``.
        """
        ends = self.well_sources[:, None], self.well_receivers[::-5]
        return covered(grid, self.true_model.paths(*ends, count=41))

    def errors(self, tomogram: SplineTomogram) -> pd.Series:
        """Measure how far an inversion of this survey is from the true model.

        Parameters
        ----------
        tomogram : slowness.stereo.SplineTomogram
            Of all the `surface_picks`, in their order, and of any transmissions.

        Returns
        -------
        pandas.Series
            The largest errors of the ``vertical``, ``horizontal`` and ``diagonal`` velocities, in
            per cent, over the 100 m cells of `well_coverage`. Then the scatterers' mean error in
            ``depth`` (positive if too deep) and their rms ``scatter`` about their centres, in m.
        """
        _, percent, offsets = self._compare(tomogram)
        largest = [errors[self._well_cells].max() for errors in percent.values()]
        depth, scatter = offsets[..., 1].mean(), np.sqrt(offsets.var(axis=1).sum(axis=1).mean())
        names = ["vertical", "horizontal", "diagonal", "depth", "scatter"]
        return pd.Series([*largest, depth, scatter], names)

    def _compare(self, found: SplineTomogram) -> tuple[_Maps, _Maps, Floats]:
        """The velocities, their errors in per cent, and each scatterer's picks' offsets from it."""
        at, true = (CELLS.x, CELLS.z[:, None]), self.true_model.velocity
        maps = {name: found.model.velocity(*at, angle) for name, angle in DIRECTIONS.items()}
        percent = {name: 100 * abs(maps[name] / true(*at, a) - 1) for name, a in DIRECTIONS.items()}
        points = found.segments.points[~found.picks.transmitted]
        return maps, percent, points.reshape(len(self.scatterers), -1, 2) - self.scatterers[:, None]

    @cached_property
    def _well_cells(self) -> Bools:
        return self.well_coverage(CELLS)

    def dense_picks(self, count: int, rng: np.random.Generator) -> tuple[SlopePicks, Floats]:
        """Compute unlabelled picks like those of a reflection line.

        Their points are anywhere from 300 to 2,800 m deep, with dips to 20° and offsets up to
        twice their depth.

        Parameters
        ----------
        count : int
            How many.
        rng : numpy.random.Generator
            It draws the points, dips and offsets.

        Returns
        -------
        picks : SlopePicks
            Without noise.
        points : ndarray
            Where each was reflected, ``count`` × 2, as (x, z) in m.

        Raises
        ------
        InputError
            If `count` is not a positive whole number.
        """
        require_count("count", count)
        x, z, dip, spread = rng.uniform((300, 300, -0.35, 0.1), (5700, 2800, 0.35, 1), (count, 4)).T
        ends = [np.c_[np.clip(x + z * (dip + s * spread), 0, 6000), 0 * x] for s in (-1, 1)]
        return self.true_model.diffractions(np.c_[x, z], *ends, focused=False), np.c_[x, z]


def _compacted(x: Floats, z: Floats) -> Floats:
    return 2500 + 1600 * (1 - np.exp(-z / 2500)) + 0 * x


def _with_a_lens(x: Floats, z: Floats) -> Floats:
    lens = np.exp(-(((x - 3600) / 900) ** 2) - ((z - 1300) / 500) ** 2)
    return 3600 + 0.6 * z + 100 * np.sin(2 * np.pi * (x - 500) / 6000) + 250 * lens


def _on_surface(x: Floats) -> Floats:
    return np.c_[x, np.zeros(len(x))]


def barbosa_survey(number: int) -> ScatteringSurvey:
    """Model 1, 2 or 3 of Barbosa (2005).

    The anisotropy, the scatterers and the well are the thesis's. Its velocities are given only
    as pictures, so these are ours: Model 1 rises from 2.5 to 3.6 km/s with depth, and the others
    over the printed range of 3.5 to 5.5 km/s, with an undulation and a fast lens. So are the
    offsets of the surface pairs and, in Models 2 and 3, those of the VSP sources.

    Parameters
    ----------
    number : {1, 2, 3}
        Models 1 and 2 are elliptic, with ε = δ = 0.189. Model 3 has δ = 0.128.

    Returns
    -------
    ScatteringSurvey
        With 29 surface pairs about x = 3,000 m, and a well there.

    Raises
    ------
    InputError
        For any other number.
    """
    if number not in (1, 2, 3):
        raise InputError(f"the models are 1, 2 and 3, not {number!r}")
    if number == 1:
        true_model, points = VtiModel(_compacted, 0.189, 0.189), [(4.0, 1.4), (1.0, 2.6)]
        offsets, deepest = [150], 2090
    else:
        true_model = VtiModel(_with_a_lens, 0.189, 0.189 if number == 2 else 0.128)
        points = [(0.7, 2.9), (1.2, 1), (2.2, 1.7), (3.8, 0.5), (4.3, 1.5), (4.8, 1), (5.3, 2.9)]
        offsets, deepest = [-2000, -1250, -500, 500, 1250, 2000], 2800
    half_offsets, depths = np.arange(100.0, 2901, 100), np.arange(100.0, deepest + 1, 10)
    line = _on_surface(3000 - half_offsets), _on_surface(3000 + half_offsets)
    well = _on_surface(3000.0 + np.array(offsets)), np.c_[np.full(len(depths), 3000.0), depths]
    return ScatteringSurvey(true_model, 1e3 * np.array(points), *line, *well)


def folded_survey(rng: np.random.Generator) -> ScatteringSurvey:
    """Draw an isotropic model with folded layers and lenses, under the survey of Model 2.

    The velocity starts from 1,800 to 2,600 m/s, and rises by 0.4 to 0.8 m/s in each metre. Smooth
    layers with a period of 900 to 1,500 m change it by up to 4%, and three lenses by up to 10%.

    Parameters
    ----------
    rng : numpy.random.Generator
        It draws the model.

    Returns
    -------
    ScatteringSurvey
        Meant for its `dense_picks`.
    """
    top, gradient, period, fold = rng.uniform((1800, 0.4, 900, 4000), (2600, 0.8, 1500, 8000))
    phases = rng.uniform(0, 2 * np.pi, 2)
    lenses = rng.uniform((500, 600, 700, 350, -0.1), (5500, 2400, 1300, 600, 0.1), (3, 5))

    def velocity(x: Floats, z: Floats) -> Floats:
        folded = z + 200 * np.sin(2 * np.pi * x / fold + phases[0])
        change = 0.04 * np.sin(2 * np.pi * folded / period + phases[1])
        for across, down, width, height, contrast in lenses:
            change += contrast * np.exp(-(((x - across) / width) ** 2) - ((z - down) / height) ** 2)
        return (top + gradient * z) * (1 + change)

    return replace(barbosa_survey(2), true_model=VtiModel(velocity))


def example_picks() -> SlopePicks:
    """The command's example: the third model, with 600 surface picks, a VSP and some noise."""
    survey, rng = barbosa_survey(3), np.random.default_rng(0)
    survey = replace(survey, well_receivers=survey.well_receivers[::10])
    return (survey.dense_picks(600, rng)[0] + survey.well_picks()).with_noise(1e-3, 5e-6, rng)
