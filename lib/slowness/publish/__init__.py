"""Running the notebooks and turning them into a site or a report.

The commands are the way in. Only `slowness.publish.workbooks` is for import.
"""

# jsonschema imports this optional checker of web addresses if JupyterLab has brought it along.
# That takes two seconds in each process that reads a notebook, and none of them needs it.
SLOW_AND_UNUSED = "rfc3987_syntax"


class PageError(RuntimeError):
    """A page failed to run or to typeset."""
