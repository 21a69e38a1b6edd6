"""The addresses that the page calls. All begin with the token."""

import io
import mimetypes
from pathlib import Path

from flask import Blueprint, Flask, Response, jsonify, render_template, request, send_file
from flask import send_from_directory as send_from
from werkzeug.exceptions import RequestEntityTooLarge

from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.text import printable
from bayesgauge.results.sheet_account import Account
from bayesgauge.storage.records import Json
from bayesgauge.version import __version__
from bayesgauge.web import form, uploads, views
from bayesgauge.web.guard import guard
from bayesgauge.web.jobs import Job, Workers
from bayesgauge.web.kinds import EXAMPLES, KINDS
from bayesgauge.web.orders import order_from
from bayesgauge.web.tabs import Forgotten, Tabs
from bayesgauge.web.tasks import OUTPUTS, Document, Ranking, Task
from bayesgauge.web.worker import Failure

_ACTIONS = ("read", "answer", "study", *OUTPUTS)
_WAIT_SECONDS = 0.25  # for a job to finish, before the page is told of its progress


def create_app(token: str, port: int, tabs: Tabs, workers: Workers) -> Flask:
    # Windows takes these types from its registry, where they are often wrong.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    app = Flask(__name__, static_url_path=f"/{token}/static")
    app.config["MAX_CONTENT_LENGTH"] = uploads.MAX_BYTES
    app.jinja_env.policies["json.dumps_kwargs"] = {"sort_keys": False}
    guard(app, token, port)
    for routes in (_page_routes(tabs), _upload_routes(tabs), _job_routes(tabs, workers)):
        app.register_blueprint(routes, url_prefix=f"/{token}")

    @app.errorhandler(InputError)
    def refuse(error: InputError) -> tuple[Json, int]:
        field = error.field if isinstance(error, form.EntryError) else None
        status = 404 if isinstance(error, Forgotten) else 400
        return {"error": printable(error), "field": field}, status

    @app.errorhandler(RequestEntityTooLarge)
    def refuse_size(error: RequestEntityTooLarge) -> tuple[Json, int]:
        return {"error": uploads.TOO_LARGE}, 413

    return app


def _page_routes(tabs: Tabs) -> Blueprint:
    routes = Blueprint("page", __name__)

    @routes.get("/")
    def page() -> str:
        setup = {
            "tab": tabs.open(),
            "kinds": {command: kind._asdict() for command, kind in KINDS.items()},
            "examples": [example._asdict() for example in EXAMPLES],
            "maxBytes": uploads.MAX_BYTES,
            "tooLarge": uploads.TOO_LARGE,
        }
        return render_template(
            "page.html",
            setup=setup,
            kinds=KINDS,
            examples=EXAMPLES,
            groups=form.GROUPS,
            megabytes=uploads.MAX_MEGABYTES,
            version=__version__,
        )

    @routes.get("/examples/<name>")
    def example(name: str) -> Response:
        return send_from(Path(__file__).parent / "examples", name)

    @routes.delete("/tabs/<tab>/")
    def close(tab: str) -> Json:
        tabs.close(tab)
        return {}

    return routes


def _upload_routes(tabs: Tabs) -> Blueprint:
    routes = Blueprint("uploads", __name__)

    @routes.post("/tabs/<tab>/uploads")
    def add(tab: str) -> Json:
        upload = uploads.Upload(uploads.file_name(request.args.get("name", "")), request.get_data())
        key = tabs.get(tab).add_upload(upload)
        return {"key": key, "name": upload.name, "saved": upload.is_saved_result}

    @routes.delete("/tabs/<tab>/uploads/<key>")
    def remove(tab: str, key: str) -> Json:
        tabs.get(tab).remove_upload(key)
        return {}

    return routes


def _job_routes(tabs: Tabs, workers: Workers) -> Blueprint:
    routes = Blueprint("jobs", __name__)

    @routes.post("/tabs/<tab>/jobs")
    def start(tab: str) -> Json:
        said, its_tab = request.get_json(silent=True), tabs.get(tab)
        if not isinstance(said, dict):
            raise InputError("The request must be an object of JSON. Load the page again.")
        action = choice("The action", said.get("action"), _ACTIONS)
        order, files = order_from(said, its_tab.upload)
        if action == "read" and order.command not in KINDS:
            raise InputError("A saved result has no sheet to read. Ask for its answer.")
        # An upload's key stands for its content, and the entries hold the keys of other files.
        identity = repr((order, said["data"], said.get("entries")))
        job = Job(Task(action, order, identity, str(said.get("study", ""))), files, workers)
        return {"key": its_tab.add_job(job)}

    @routes.get("/tabs/<tab>/jobs/<key>")
    def watch(tab: str, key: str) -> Json:
        job = tabs.get(tab).job(key)
        if not job.finished.wait(_WAIT_SECONDS):
            return {"progress": job.step._asdict()}
        return _finished(job)

    @routes.delete("/tabs/<tab>/jobs/<key>")
    def remove(tab: str, key: str) -> Json:
        tabs.get(tab).remove_job(key)
        return {}

    @routes.get("/tabs/<tab>/jobs/<key>/cells")
    def cells(tab: str, key: str) -> Response:
        account = tabs.get(tab).job(key).outcome
        if not isinstance(account, Account) or account.sheet is None:
            raise Forgotten("That work has no sheet.")
        block = [request.args.get(name, 1, int) for name in ("top", "left", "height", "width")]
        return jsonify(views.block_view(account.sheet, *block))

    @routes.get("/tabs/<tab>/jobs/<key>/document")
    def document(tab: str, key: str) -> Response:
        made = tabs.get(tab).job(key).outcome
        if not isinstance(made, Document):
            raise Forgotten("That work has no document.")
        return send_file(io.BytesIO(made.content), made.media_type, download_name=made.name)

    return routes


def _finished(job: Job) -> Json:
    outcome, command = job.outcome, job.task.order.command_line()
    if isinstance(outcome, Account):
        return {"account": views.account_view(outcome)}
    if isinstance(outcome, Ranking):
        return {"ranking": outcome.html, "command": command}
    if isinstance(outcome, Document):
        return {"document": outcome.name, "command": command}
    return {"error": printable(outcome.message) if isinstance(outcome, Failure) else "Cancelled."}
