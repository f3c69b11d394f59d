"""A page as one self-contained HTML file: no scripts, no links, nothing to fetch."""

from functools import cache
from pathlib import Path

import jinja2

from stressbench import __version__
from stressbench.core.errors import InputError
from stressbench.core.files import new_file
from stressbench.report.figures import as_data_uri
from stressbench.report.page import Page


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader("stressbench.report")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["image"] = as_data_uri
    return environment.get_template("page.html")


_OTHER_FORMATS = {".pdf", ".doc", ".docx", ".pptx", ".xls", ".xlsx", ".csv", ".png", ".svg", ".json"}


def render_html(page: Page) -> str:
    return _template().render(page=page, version=__version__)


def write_html(page: Page, path: Path | str, *, overwrite: bool = False) -> Path:
    path = Path(path)
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(
            f"{path}: a report is an HTML file. Name it {path.stem}.html; a browser can print that as a PDF."
        )
    with new_file(path, overwrite) as draft:
        draft.write_text(render_html(page), encoding="utf-8")
    return path
