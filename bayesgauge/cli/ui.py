"""The command `ui`."""

import signal
import threading
import webbrowser
from contextlib import suppress

import click

_USUAL_PORT = 8750


@click.command()
@click.option(
    "--port",
    metavar="N",
    type=click.IntRange(0, 65535),
    default=_USUAL_PORT,
    help=f"The port to listen on. If it is busy, another is taken.  [{_USUAL_PORT}]",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def ui(port: int, no_browser: bool) -> None:
    """Open a page in the browser: drop a file, get the report.

    The page is served to this computer alone, until you press Ctrl+C.
    """
    from bayesgauge.web.server import serve

    def ready(address: str, taken: int) -> None:
        if port not in (0, taken):
            click.echo(f"Port {port} cannot be had, so the page is on {taken}.", err=True)
        click.echo(f"The page is at {address}")
        click.echo("Keep this window open while you use it. Ctrl+C stops it.", err=True)
        if not no_browser:  # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # to clear up as after Ctrl+C
    with suppress(KeyboardInterrupt):
        serve(port, ready)
