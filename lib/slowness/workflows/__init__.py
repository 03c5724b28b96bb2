"""Chains of methods. `Line` goes from the shot gathers of a 2-D line to a model and an image."""

from slowness.workflows.line import Line
from slowness.workflows.options import LineOptions
from slowness.workflows.result import LineResult
from slowness.workflows.stage import LineStage
from slowness.workflows.wavelengths import recovery

__all__ = ["Line", "LineOptions", "LineResult", "LineStage", "recovery"]
