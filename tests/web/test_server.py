"""Whom the server answers, what it reads, and what it leaves behind."""

import json
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from page_server import EXAMPLES, Server, Tab, long_work

import bayesgauge.web
from bayesgauge.web import kinds, uploads

pytestmark = pytest.mark.xdist_group("page")


def workers_of(server):
    children = psutil.Process(server.process.pid).children()
    return [child for child in children if "--multiprocessing-fork" in child.cmdline()]


def start_long_work(tab):
    """Return the job's address, once it is well under way."""
    job = f"jobs/{tab.start('report', tab.upload('many.csv', long_work()))['key']}"
    while tab.call("GET", job)["progress"]["total"] != 300:
        pass
    return job


def test_it_listens_on_loopback_alone(server):
    process = psutil.Process(server.process.pid)
    listening = [x.laddr for x in process.net_connections() if x.status == psutil.CONN_LISTEN]
    assert [tuple(address) for address in listening] == [("127.0.0.1", server.port)]


@pytest.mark.parametrize("path", ["/", "/wrong/", "/wrong/static/main.js", "/%C3%A9/", "//"])
def test_an_address_without_the_token_is_refused(server, path):
    status, _, body = server.request("GET", path)
    assert status == 403
    assert b"lacks the token" in body
    assert server.root.strip("/").encode() not in body


@pytest.mark.parametrize(
    ("header", "value", "status"),
    [
        ("Host", "plant.invalid:{port}", 403),
        ("Host", "127.0.0.1:1", 403),
        ("Host", "localhost:{port}", 200),
        ("Origin", "http://plant.invalid", 403),
        ("Origin", "http://127.0.0.1:1", 403),
        ("Origin", "null", 403),
        ("Origin", "http://127.0.0.1:{port}", 200),
    ],
)
def test_a_foreign_host_or_origin_is_refused(server, tab, header, value, status):
    headers = {header: value.format(port=server.port)}
    assert server.request("GET", "", headers=headers)[0] == status
    assert server.request("POST", f"tabs/{tab.key}/uploads", b"1", headers)[0] == status


def test_a_tab_cannot_reach_the_files_or_the_work_of_another(server, tab):
    data, other = tab.upload_example("bore.csv"), Tab(server)
    job = tab.run("read", data)["job"]
    assert "not uploaded in this tab" in other.run("read", data)["error"]
    assert "another tab" in other.call("GET", job)["error"]


def test_a_closed_tab_is_forgotten(server):
    closed = Tab(server)
    data = closed.upload_example("bore.csv")
    closed.call("DELETE", "")
    assert "has lapsed" in closed.run("read", data)["error"]


def test_no_entry_can_name_a_path_or_a_model_file(tab, tmp_path):
    data, path = tab.upload_example("bore.csv"), str(EXAMPLES / "production.csv")
    model = tmp_path / "model.py"
    model.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    for said, refusal in [
        ({"entries": {"baseline": path}}, "not uploaded"),
        ({"entries": {"limits": path}}, "not uploaded"),
        ({"entries": {"model": str(model)}}, "Choose from: student-t, rounded"),
        ({"entries": {"report": str(tmp_path / "out.html")}}, "no entry"),
        ({"reading": {"baseline": path}}, "not read with"),
    ]:
        assert refusal in tab.run("json", data, **said)["error"]
    assert "not uploaded" in tab.run("json", path)["error"]
    assert list(tmp_path.iterdir()) == [model]


@pytest.mark.parametrize(
    ("given", "path"), [("../../up.csv", "up.csv"), ("-", "./-"), ("~", "./~"), ("a\0b", "a_b")]
)
def test_the_name_of_a_file_is_only_a_name(server, tab, given, path):
    data = tab.upload(given, (EXAMPLES / "bore.csv").read_bytes())
    record = json.loads(tab.run("json", data, entries={"engine": "none"})["content"])
    assert (record["source"]["path"], record["study"]["readings"]) == (path, 30)
    assert list(server.scratch.iterdir()) == []


def test_an_upload_past_the_limit_is_refused(server, tab):
    refusal = tab.call("POST", "uploads", bytes(uploads.MAX_BYTES + 1))
    assert "up to 50 MB" in refusal["error"]
    # One far past it is refused from its header, with none of its body sent.
    huge = {"Content-Length": str(100 * uploads.MAX_BYTES)}
    assert server.request("POST", f"tabs/{tab.key}/uploads", headers=huge)[0] == 413


def test_every_entry_reaches_the_command_that_is_shown(tab, run, tmp_path):
    """The earlier study has the name of this one, as it does if each year has its folder."""
    shutil.copy(EXAMPLES / "operators.csv", tmp_path / "Bore 25.csv")
    (tmp_path / "previous").mkdir()
    shutil.copy(EXAMPLES / "bore_last_year.csv", tmp_path / "previous/Bore 25.csv")
    entries = {"lsl": "-24,85", "usl": "25.15", "gauge": "M 7's", "fixed_operators": "on"}
    entries |= {"baseline_n": "40", "baseline_sd": "0,041", "random_seed": "3", "prior": "half-t"}
    entries |= {"datasheet_low": "0.003", "datasheet_high": "0.008", "previous_value": "Bore"}
    entries["previous"] = tab.upload("Bore 25.csv", (EXAMPLES / "bore_last_year.csv").read_bytes())
    data = tab.upload("Bore 25.csv", (EXAMPLES / "operators.csv").read_bytes())
    reading = {"header": "2", "rows": "3-92", "value": ["Bore (mm)"], "operator": "Operator"}
    outcome = tab.run("json", data, entries=entries, reading=reading)
    record = json.loads(outcome["content"])
    assert (record["limits"]["lsl"], len(record["history"])) == (-24.85, 3)
    assert record == json.loads(run(*shlex.split(outcome["command"])[1:], "--json").stdout)


def test_a_new_file_of_the_same_name_gets_its_own_answer(tab):
    def readings(example):
        data = tab.upload("study.csv", (EXAMPLES / example).read_bytes())
        return json.loads(tab.run("json", data, entries={"engine": "none"})["content"])["study"]

    assert [readings(name)["readings"] for name in ("bore.csv", "operators.csv")] == [30, 90]


def test_cancelling_ends_the_process_and_removes_its_files(server, tab):
    job = start_long_work(tab)
    [folder] = server.scratch.iterdir()
    [busy] = [worker for worker in workers_of(server) if Path(worker.cwd()) == folder]
    tab.call("DELETE", job)
    assert not busy.is_running()
    assert not folder.exists()
    assert tab.run("read", tab.upload_example("bore.csv"))["account"]["studies"] == 1


def test_a_worker_that_dies_is_reported_and_replaced(server, tab):
    job = start_long_work(tab)
    for worker in workers_of(server):
        worker.kill()
    while "progress" in (outcome := tab.call("GET", job)):
        pass
    assert "stopped unexpectedly" in outcome["error"]
    assert tab.run("read", tab.upload_example("bore.csv"))["account"]["studies"] == 1


@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_a_busy_port_gets_another_and_nothing_outlives_the_server(tmp_path, ending):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        server = Server(tmp_path, "--port", str(busy.getsockname()[1]))
        assert server.port != busy.getsockname()[1]
    try:
        start_long_work(Tab(server))
        workers = workers_of(server)
        assert workers
        assert list(tmp_path.iterdir())
        getattr(server.process, ending)()
        server.process.stdout.read()  # The pipe is open until the last worker has ended too.
    finally:
        server.stop()
    assert list(tmp_path.iterdir()) == []


def test_the_examples_are_those_of_the_manual():
    shipped = Path(bayesgauge.web.__file__).parent / "examples"
    assert {path.name for path in shipped.iterdir()} == {each.file for each in kinds.EXAMPLES}
    for path in shipped.iterdir():
        assert path.read_bytes() == (EXAMPLES / path.name).read_bytes()


def test_help_loads_no_server():
    code = "import sys, bayesgauge.cli; print({'flask', 'waitress'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
