"""The command line. Heavy packages are imported inside the commands, so that --help is instant."""

from wavesim.cli.program import app, main

__all__ = ["app", "main"]
