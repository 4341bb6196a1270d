"""What keeps the pages, and the data on them, from other sites and from caches."""

import re
from collections.abc import Collection

from flask import Flask, Response, request

POLICY = "default-src 'none'; style-src 'self' 'unsafe-inline'; img-src data:; form-action 'self'"
LOOPBACK = ("localhost", "127.0.0.1", "::1")
Hosts = Collection[str] | None  # the names that a server answers to, in lower case; None for any


def guard(app: Flask, hosts: Hosts) -> None:
    """Through DNS rebinding, any site could read a server on loopback under the site's own name."""

    # Flask's TRUSTED_HOSTS cannot hold an IPv6 address: Werkzeug 3.1 cuts it at its first colon.
    @app.before_request
    def refuse_other_hosts() -> Response | None:
        name = re.sub(r":\d*$", "", request.headers.get("Host", "")).strip("[]").lower()
        if hosts is None or name in hosts:
            return None
        return Response("This server answers only to its own name.\n", 400, mimetype="text/plain")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = POLICY
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Cache-Control"] = "no-store"
        return response
