"""``python -m slowness`` is the ``slowness`` command."""

from slowness.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
