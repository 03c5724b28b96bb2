"""Conditioning traces: filters, gain, mute, resampling, trace editing and zero phasing.

No function changes its argument.
"""

from slowness.processing.amplitudes import agc, gain, mute
from slowness.processing.direct import DirectWave, direct_wave
from slowness.processing.editing import describe_edits, edit
from slowness.processing.filters import bandpass, demean, dewow, resample

__all__ = [
    "DirectWave",
    "agc",
    "bandpass",
    "demean",
    "describe_edits",
    "dewow",
    "direct_wave",
    "edit",
    "gain",
    "mute",
    "resample",
]
