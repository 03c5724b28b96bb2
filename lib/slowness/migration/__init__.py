"""Prestack depth migration, and the residual moveout that tests its velocity model.

`migrate` does what ``slowness run migrate`` does: Kirchhoff or reverse-time migration, with
common-image gathers. `KirchhoffOperator` is the linear operator beneath the first.
"""

from slowness.migration.imaging import check, migrate
from slowness.migration.kirchhoff import KirchhoffOperator
from slowness.migration.moveout import ResidualMoveout, scan_moveout
from slowness.migration.options import MigrationOptions
from slowness.migration.result import MigrationResult

__all__ = [
    "KirchhoffOperator",
    "MigrationOptions",
    "MigrationResult",
    "ResidualMoveout",
    "check",
    "migrate",
    "scan_moveout",
]
