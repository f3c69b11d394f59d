"""A page as a file, in the format that the file's name asks for."""

from pathlib import Path

from stressbench.core.errors import InputError
from stressbench.core.files import new_file
from stressbench.report.page import Page

_OTHER_FORMATS = {".doc", ".docx", ".pptx", ".xls", ".xlsx", ".csv", ".png", ".svg", ".json"}


def write_document(page: Page, path: Path | str, *, overwrite: bool = False) -> Path:
    path = Path(path)
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"{path}: a report is HTML or PDF. Name it {path.stem}.html or {path.stem}.pdf.")
    with new_file(path, overwrite) as draft:
        if path.suffix.lower() == ".pdf":
            from stressbench.report.pdf import render_pdf

            draft.write_bytes(render_pdf(page))
        else:
            from stressbench.report.html import render_html

            draft.write_text(render_html(page), encoding="utf-8", errors="replace")
    return path
