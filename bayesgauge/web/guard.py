"""Only the page that was opened with the token may ask anything of the server."""

import secrets

from flask import Flask, Response, request

LOOPBACK = "127.0.0.1"

_HEADERS = {
    # The page loads nothing but its own files. A report brings its own styles and images.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-src 'self'; "
    "frame-ancestors 'self'; base-uri 'none'; form-action 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_ADVICE = "Open the whole address that `bayesgauge ui` printed."


def guard(app: Flask, token: str, port: int) -> None:
    """Refuse other sites' requests, and those that lack the token as the start of their path."""
    hosts = {f"{name}:{port}" for name in (LOOPBACK, "localhost")}
    if port == 80:  # which browsers leave out
        hosts |= {LOOPBACK, "localhost"}

    @app.before_request
    def refuse_strangers() -> Response | None:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if host not in hosts:
            return _refusal("This request names another host.")
        if origin is not None and origin != f"http://{host}":
            return _refusal("This request comes from another site.")
        given = request.path.split("/")[1]
        if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            return _refusal("This address lacks the token, or has that of an earlier run.")
        return None

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response


def _refusal(cause: str) -> Response:
    return Response(f"{cause} {_ADVICE}\n", 403, mimetype="text/plain")
