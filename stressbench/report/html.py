"""A page as one self-contained HTML file: no scripts, no links, nothing to fetch."""

import base64
import re
from functools import cache

import jinja2
from markupsafe import Markup, escape

from stressbench.report.control import Control
from stressbench.report.figures import as_data_uri
from stressbench.report.page import CODE, Page


def _with_code(text: str) -> Markup:
    return Markup(re.sub(CODE, lambda match: f"<code>{match[0][1:-1]}</code>", str(escape(text))))


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader("stressbench.report")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["code"] = _with_code
    environment.filters["image"] = as_data_uri
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode("ascii")
    environment.filters["css"] = lambda text: "".join(f"\\{ord(letter):06x}" for letter in text)
    return environment.get_template("page.html")


def render_html(page: Page) -> str:
    return _template().render(page=page, control=Control.of(page))
