"""What the workbooks do with a user's files, outside the numerics."""

from slowness.publish.workbooks.crosswell import CrosswellJob

__all__ = ["CrosswellJob"]
