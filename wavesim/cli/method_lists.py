"""Help pages that end with the methods on offer."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from typer.core import TyperCommand

if TYPE_CHECKING:
    from typer._click import Context, HelpFormatter

    from wavesim.methods.table import Method


class ListingAnalyses(TyperCommand):
    """The table is read only when this command's help is asked for."""

    def format_epilog(self, ctx: "Context", formatter: "HelpFormatter") -> None:
        from wavesim.methods.table import analyses

        _write(formatter, analyses())


class ListingDetectors(TyperCommand):
    """Likewise."""

    def format_epilog(self, ctx: "Context", formatter: "HelpFormatter") -> None:
        from wavesim.methods.table import detectors

        _write(formatter, detectors())


def _write(formatter: "HelpFormatter", methods: Mapping[str, "Method"]) -> None:
    with formatter.section("Methods"):
        formatter.write_dl([(name, method.summary) for name, method in methods.items()])
