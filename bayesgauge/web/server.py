"""The server of the page: waitress, on loopback, until it is stopped."""

import logging
import secrets
import socket
from collections.abc import Callable
from contextlib import ExitStack

import waitress

from bayesgauge.core.errors import InputError
from bayesgauge.web.guard import LOOPBACK
from bayesgauge.web.jobs import Workers
from bayesgauge.web.tabs import Tabs
from bayesgauge.web.uploads import MAX_BYTES

_THREADS = 12  # Each job that is being watched holds one.


def serve(port: int, ready: Callable[[str, int], None]) -> None:
    """Serve until interrupted. `ready` is given the page's address and the port that was taken."""
    with ExitStack() as cleanup:
        listener = cleanup.enter_context(_listen(port))
        workers, tabs = Workers(), Tabs()
        cleanup.callback(tabs.close_all)
        cleanup.callback(workers.close)

        # This loads the libraries, which the first worker is by now doing too.
        from bayesgauge.web.app import create_app

        token, taken = secrets.token_urlsafe(24), listener.getsockname()[1]
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # A short queue is no fault.
        server = waitress.create_server(
            create_app(token, taken, tabs, workers),
            sockets=[listener],
            threads=_THREADS,
            # Waitress takes in a whole body before the app can refuse it in our words. One that is
            # far too large it refuses itself, from the header alone.
            max_request_body_size=2 * MAX_BYTES,
        )
        workers.wait_until_ready()
        ready(f"http://{LOOPBACK}:{taken}/{token}/", taken)
        server.run()


def _listen(port: int) -> socket.socket:
    """Listen on this port or, if it cannot be had, on any that is free."""
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        if port:
            return _listen(0)
        raise InputError(
            f"Cannot listen on {LOOPBACK}: {error.strerror}. Check that a firewall allows it."
        ) from error
