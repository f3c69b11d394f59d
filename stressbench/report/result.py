"""What every command's Python call returns: the same result as JSON, in the terminal, or as a report."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stressbench.core.errors import InputError, suggest
from stressbench.report.figures import draw
from stressbench.report.page import Page, Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(ABC):
    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""

    @abstractmethod
    def _page(self) -> Page:
        """The full content, for the report."""

    def _summary(self) -> Page:
        """What the terminal shows, where that should be less than the report."""
        return self._page()

    def _plots(self) -> list[Plot]:
        return [block for block in self._page().blocks if isinstance(block, Plot)]

    def show(self) -> None:
        """Print the result as the command does."""
        from stressbench.report.terminal import print_page

        print_page(self._summary())

    def write_report(
        self,
        path: Path | str,
        *,
        overwrite: bool = False,
        title_block: Path | str | Mapping[str, Any] | None = None,
        report_number: str | None = None,
        revision: str | None = None,
    ) -> Path:
        """Write the report as one self-contained file, and return its path.

        Args:
            path: The file to write: a PDF if its name ends in `.pdf`, and otherwise HTML.
            overwrite: Replace the file if it exists.
            title_block: A YAML file or a mapping with any of `lab`, `address`, `logo`, `number`,
                `revision`, `customer`, `standard`, `details` and `signatures`.
                They override the recipe's `title_block`.
            report_number: Overrides the title block's `number`.
            revision: Overrides its `revision`.
        """
        from stressbench.core.title_block import read_title_block
        from stressbench.report.document import write_document

        given = read_title_block(title_block, number=report_number, revision=revision)
        page = self._page()
        block = page.title_block.updated(given) if page.title_block else given
        return write_document(replace(page, title_block=block), path, overwrite=overwrite)

    def figure(self, name: str | None = None) -> "Figure":
        """Draw one of the report's plots as a matplotlib figure.

        Args:
            name: The plot's name; by default, the first plot. The error for an unknown name lists them.
        """
        plots = {plot.name: plot for plot in self._plots()}
        if not plots:
            raise InputError("This result has no plot.")
        if name is not None and name not in plots:
            raise InputError(f"There is no plot '{name}'. {suggest(name, plots)}")
        return draw(plots[name or next(iter(plots))])

    def _repr_html_(self) -> str:
        """For notebooks. The frame keeps the report's style sheet from restyling the notebook."""
        from html import escape

        from stressbench.report.html import render_html

        source = escape(render_html(self._page()))
        return f'<iframe sandbox srcdoc="{source}" style="width:100%;height:40rem;border:0"></iframe>'
