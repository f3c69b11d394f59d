"""The live page's routes. None of them writes anything, and none takes a path from the client."""

import gzip
from collections.abc import Callable
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from flask import Flask, Response, abort, current_app, jsonify, render_template, request
from werkzeug.exceptions import HTTPException

from stressbench.core.errors import InputError
from stressbench.watch import views
from stressbench.watch.access import Access
from stressbench.watch.folder import Entry, Folder
from stressbench.watch.summary import Summary

T = TypeVar("T")

_HEADERS = {
    # Plotly writes its own style sheet. No script but ours and Plotly's can run.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "img-src data:; style-src 'self' 'unsafe-inline'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}
_COOKIE_LIFE_S = 90 * 86_400  # longer than a run


def create_app(folder: Folder, access: Access) -> Flask:
    app = Flask("stressbench.watch")
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.config |= {"folder": folder, "access": access}
    app.before_request(_check_access)
    app.after_request(_add_headers)
    app.register_error_handler(HTTPException, lambda error: _text(error.description, error.code))
    app.register_error_handler(InputError, lambda error: _text(str(error), 503))
    app.add_url_rule("/", view_func=_overview)
    app.add_url_rule("/run/<key>", view_func=_run)
    app.add_url_rule("/run/<key>/plots", view_func=_plots)
    app.add_url_rule("/run/<key>/weibull", view_func=_weibull)
    app.add_url_rule("/metrics", view_func=_metrics)
    app.add_url_rule("/plotly.js", view_func=_plotly)
    return app


def _check_access() -> None:
    access: Access = current_app.config["access"]
    if not access.allows_host(request.headers.get("Host", "")):
        abort(
            403, "This page is not served under that name. Use the address that `stressbench watch` printed."
        )
    scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
    bearer = credentials if scheme.lower() == "bearer" else ""
    offered = (request.args.get("token"), request.cookies.get(_cookie_name()), bearer)
    if not any(map(access.allows_token, offered)):
        abort(401, "This page needs its token. Use the whole address that `stressbench watch` printed.")


def _cookie_name() -> str:
    """The name includes the port, since a browser shares cookies among a host's ports."""
    return f"stressbench-watch-{request.environ['SERVER_PORT']}"


def _add_headers(response: Response) -> Response:
    access: Access = current_app.config["access"]
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "private, no-cache")
    if response.status_code == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    if access.token and access.allows_token(request.args.get("token")):
        response.set_cookie(_cookie_name(), access.token, _COOKIE_LIFE_S, httponly=True, samesite="Lax")
    return response


def _text(text: str, status: int = 200, mimetype: str = "text/plain") -> Response:
    """A file's name need not be Unicode."""
    return Response(text.encode(errors="replace"), status, mimetype=mimetype)


def _page(template: str, **values: Any) -> Response:
    """If nothing has changed, a refresh is answered without a body."""
    page = _text(
        render_template(template, folder=current_app.config["folder"].path, **values), 200, "text/html"
    )
    page.add_etag()
    page.make_conditional(request)
    return page


def _overview() -> Response:
    cards, entries = [], current_app.config["folder"].analyzed_entries()
    for entry in entries:
        with entry.locked():
            entry.refresh()
            cards += [views.card(entry, entry.summary)] if entry.summary else []
    cards.sort(key=lambda card: card.urgency)
    return _page("overview.html", cards=cards, unreadable=[entry for entry in entries if entry.problem])


def _entry(key: str) -> Entry:
    return current_app.config["folder"].find(key) or abort(404, "That run is no longer in the folder.")


def _with_run(entry: Entry, make: Callable[[Entry, Summary], T]) -> T:
    with entry.locked():
        entry.refresh()
        if entry.summary:
            return make(entry, entry.summary)
    raise InputError(entry.problem or "That is not a run file.")


def _run(key: str) -> Response:
    def page(entry: Entry, summary: Summary) -> Response:
        units, events = views.units_table(entry, summary), views.events_table(summary)
        return _page("run.html", card=views.card(entry, summary), units=units, events=events)

    entry = _entry(key)
    entry.analyze()
    return _with_run(entry, page)


def _plots(key: str) -> Response:
    return jsonify(_with_run(_entry(key), partial(Entry.plots, since=request.args.get("since", ""))))


def _weibull(key: str) -> Response:
    fit = _with_run(
        _entry(key), lambda entry, summary: partial(entry.weibull, summary.run, summary.unit_digest)
    )
    return jsonify(fit())


def _metrics() -> Response:
    from stressbench.watch.metrics import exposition

    content_type = "text/plain; version=0.0.4; charset=utf-8"
    return Response(exposition(current_app.config["folder"].analyzed_entries()), content_type=content_type)


def _plotly() -> Response:
    zipped = "gzip" in request.accept_encodings
    headers = {"Cache-Control": "private, max-age=86400", "Vary": "Accept-Encoding"}
    headers |= {"Content-Encoding": "gzip"} if zipped else {}
    return Response(_plotly_script(zipped), mimetype="text/javascript", headers=headers)


@cache
def _plotly_script(zipped: bool) -> bytes:
    """From Plotly's Python package, which is not imported."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise InputError("The plots need Plotly, which is missing. Install it: pip install plotly")
    script = (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()
    return gzip.compress(script, compresslevel=1) if zipped else script
