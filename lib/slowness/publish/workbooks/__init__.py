"""What the workbooks do with a user's files, outside the numerics."""

from slowness._compat import restore
from slowness.publish.workbooks.crosswell import CrosswellJob
from slowness.publish.workbooks.first_breaks import FirstBreaksJob
from slowness.publish.workbooks.fwi import FwiJob
from slowness.publish.workbooks.job import Job
from slowness.publish.workbooks.line import LineJob
from slowness.publish.workbooks.migrate import MigrateJob
from slowness.publish.workbooks.oco import OcoJob
from slowness.publish.workbooks.refraction import RefractionJob
from slowness.publish.workbooks.slopes import SlopesJob
from slowness.publish.workbooks.stereo import StereoJob
from slowness.publish.workbooks.vsp import VspJob

__all__ = [
    "CrosswellJob",
    "FirstBreaksJob",
    "FwiJob",
    "Job",
    "LineJob",
    "MigrateJob",
    "OcoJob",
    "RefractionJob",
    "SlopesJob",
    "StereoJob",
    "VspJob",
]
restore(__name__)
