"""Faulty channels, found by comparing observed with predicted traces.

A channel is all the traces of one receiver or, for a towed streamer, of one offset. An error in
the model changes the fit gradually along a gather, and a fault changes it from one trace to the
next, in every shot.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from slowness._runtime.types import Bools, Floats, Ints
from slowness.fwi.checks import Comparison
from slowness.fwi.residuals import weighted
from slowness.survey import Traces
from slowness.survey.checks import place
from slowness.survey.gathers import shot_rows

_FEWEST_TRACES, _MOST_OF_THEM, _MOST_NAMED = 3, 0.7, 6
_ALIKE, _UNLIKE = 0.8, 0.4  # correlation coefficients
_WRONG_GAIN, _WRONG_AT_AN_END = 1.5, 4.0  # factors on the amplitude
_WEAK = 0.01  # of the mean energy of a gather's traces
_OUTLYING, _LEAST_RESIDUAL = 8.0, 0.05  # times the upper quartile; of a mean trace's energy


def join_sections(traces: Traces, fit: Comparison) -> tuple[Traces, list[str]]:
    """Flip the receivers beyond each place where, in most shots, the polarity reverses.

    With half a cable reversed, no wavelet fits and no polarity is the commoner. In the first band
    neighbours are so alike that the observed traces alone show the place.
    """
    observed, _, shots = weighted(fit)
    points, label = np.unique(fit.observed._ends()[1].round(3), axis=0, return_inverse=True)
    label, norms = label.ravel(), np.linalg.norm(observed, axis=1)
    pairs = np.flatnonzero(
        (np.diff(shots) == 0) & (np.diff(label) == 1) & (norms[1:] * norms[:-1] > 0)
    )
    if len(pairs) < 4 * _FEWEST_TRACES:
        return traces, []
    likeness = np.sum(observed[pairs] * observed[pairs + 1], axis=1)
    likeness /= norms[pairs] * norms[pairs + 1]
    gaps = np.hypot(*np.diff(points, axis=0).T)
    opposed, alike = (_most(label[pairs], sign * likeness > _ALIKE, len(gaps)) for sign in (-1, 1))
    opposed &= gaps < 1.5 * np.median(gaps)
    if not opposed.any() or alike.mean() < 0.5 or np.mean(alike | opposed) < 0.9:
        return traces, []
    flip = np.r_[0, np.cumsum(opposed)] % 2 == 1
    flip ^= flip.mean() > 0.5
    factor = np.where(flip[label], -1.0, 1.0)
    names = [f"the receiver at {place(at)}" for at in points[flip]]
    return _scaled(traces, factor), [_said("Flipped", factor < 0, "reversed polarity", names)]


def mend(traces: Traces, fit: Comparison) -> tuple[Traces, list[str]]:
    """Flip, rescale or drop the channels that their `fit` shows to be faulty, and say which."""
    observed, predicted, shots = weighted(fit)
    data, model = (np.linalg.norm(part, axis=1) for part in (observed, predicted))
    mean = np.bincount(shots, model**2) / np.bincount(shots)
    use = (model**2 > _WEAK * mean[shots]) & (data > 0)
    if use.sum() < 4 * _FEWEST_TRACES:
        return traces, []
    likeness = np.sum(observed * predicted, axis=1)[use] / (data * model)[use]
    alike = np.abs(likeness) > _ALIKE
    supported = np.fmin(*_sides(np.abs(likeness), shots[use], 2)) > _ALIKE
    left, right = _sides(gain := np.log(data[use] / model[use]), shots[use], 3)
    low, high = np.fmin(left, right), np.fmax(left, right)
    limit = np.log(np.where(np.isnan(left + right), _WRONG_AT_AN_END, _WRONG_GAIN))
    wrong_gain = alike & supported & (np.abs(gain - np.clip(gain, low, high)) > limit)
    # A start that is cycle-skipped reverses some traces too, but gradually.
    opposed = alike & (likeness < 0) & (alike.mean() > 0.85)
    unlike = supported & (np.abs(likeness) < _UNLIKE)
    ones = np.ones(len(gain))
    faults = (
        ("Flipped", "a polarity opposite to the modelled one", opposed, -ones),
        (
            "Rescaled",
            "a gain unlike their neighbours'",
            wrong_gain,
            np.exp((low + high) / 2 - gain),
        ),
        ("Dropped", "no likeness to the modelled ones", unlike, 0 * ones),
    )
    factor, lines = np.ones(len(shots)), []
    for action, fault, has, correction in faults:
        names, done = [], np.zeros(len(shots), bool)
        for label, name in _channels(fit.observed):
            for channel in np.flatnonzero(_most(label[use], has & ~done[use], len(name))):
                members = (label == channel) & ~done
                factor[members] *= np.median(correction[has & members[use]])
                names.append(name[channel])
                done |= members
        lines += [_said(action, done, fault, names)] if names else []
    return (_scaled(traces, factor), lines) if lines else (traces, [])


def _most(label: Ints, has: Bools, size: int) -> Bools:
    """For each label, whether enough traces bear it, and most of them have a property."""
    count = np.bincount(label, minlength=size)
    return (count >= _FEWEST_TRACES) & (np.bincount(label, has, size) >= _MOST_OF_THEM * count)


def _scaled(traces: Traces, by_compared_row: Floats) -> Traces:
    """The traces times factors that are in the order of a `Comparison`. Zero drops a trace."""
    factor = np.ones(len(traces), "f4")
    factor[np.concatenate(shot_rows(traces))] = by_compared_row
    return replace(traces, data=traces.data * factor[:, None]).select(factor != 0)


def _said(action: str, rows: Bools, fault: str, names: list[str]) -> str:
    return f"{action} {rows.sum():,} traces with {fault}: {_listed(names)}."


def outlying(fit: Comparison) -> list[str]:
    """A warning that names the channels and shots which fit far worse than the rest."""
    observed, predicted, shots = weighted(fit)
    residual = np.square(predicted - observed).sum(axis=1)
    residual *= np.bincount(shots)[shots] * (shots.max() + 1)
    sources = fit.observed._ends()[0][np.unique(shots, return_index=True)[1]]
    names, named = [], np.zeros(len(shots), bool)
    by_shot = shots, [f"the source at {place(at)}" for at in sources]
    for label, name in (by_shot, *_channels(fit.observed)):
        count = np.bincount(label, ~named)
        level = np.bincount(label, residual * ~named) / np.maximum(count, 1)
        if (enough := count >= _FEWEST_TRACES).sum() >= 4:
            usual = np.quantile(level[enough], 0.75, method="lower")
            bad: Bools = enough & (level > max(_OUTLYING * usual, _LEAST_RESIDUAL))
            names += [name[k] for k in np.flatnonzero(bad)]
            named |= bad[label]
    if not names:
        return []
    return [
        f"Warning: some traces fit far worse than the rest, and may bias the model: those of "
        f"{_listed(names)}. Check their positions, timing and polarity, or remove them."
    ]


def _channels(traces: Traces) -> Iterator[tuple[Ints, list[str]]]:
    """Each trace's receiver and then its offset, as indices into their names."""
    sources, receivers = traces._ends()
    points, label = np.unique(receivers.round(3), axis=0, return_inverse=True)
    yield label.ravel(), [f"the receiver at {place(at)}" for at in points]
    points, label = np.unique((receivers - sources).round(1), axis=0, return_inverse=True)
    yield label.ravel(), [f"the offset of {place(at)}" for at in points]


def _sides(values: Floats, shots: Ints, count: int) -> tuple[Floats, Floats]:
    """The medians of the `count` values before and after each, in its shot, or NaN at an end."""
    import pandas as pd

    by_shot = pd.Series(values).groupby(shots)
    before, after = (
        pd.concat([by_shot.shift(sign * k) for k in range(1, count + 1)], axis=1).median(axis=1)
        for sign in (1, -1)
    )
    return before.to_numpy(), after.to_numpy()


def _listed(names: list[str]) -> str:
    more = [f"and {len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
    return "; ".join(names[:_MOST_NAMED] + more)
