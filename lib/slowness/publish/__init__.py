"""Running the notebooks and turning them into a site or a report.

The commands are the way in. Only `slowness.publish.workbooks` is for import.
"""


class PageError(RuntimeError):
    """A page failed to run or to typeset."""
