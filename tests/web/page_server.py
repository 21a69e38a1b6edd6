"""A real `bayesgauge ui` in a process of its own, and a client that calls it as the page does."""

import http.client
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote, urlsplit

import numpy as np
import pandas as pd

from bayesgauge.io.formats.cells import column_letters

EXAMPLES = Path(__file__).parents[2] / "examples/data"


class Server:
    """Its temporary files go in `scratch`, where a test can look for them."""

    def __init__(self, scratch, *flags):
        self.scratch = scratch
        self.process = subprocess.Popen(
            [sys.executable, "-m", "bayesgauge", "ui", "--no-browser", *(flags or ("--port", "0"))],
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch)),
        )
        self.address = re.search(r"http://\S+", self.process.stdout.readline())[0]
        self.port, self.root = urlsplit(self.address).port, urlsplit(self.address).path

    def request(self, method, path, body=None, headers=None):
        """The status, the headers and the body. A `path` without a leading / follows the token."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            whole = path if path.startswith("/") else self.root + path
            connection.request(method, whole, body, headers or {})
            response = connection.getresponse()
            return response.status, response.headers, response.read()
        finally:
            connection.close()

    def stop(self):
        self.process.terminate()
        self.process.wait(60)
        self.process.stdout.close()


class Tab:
    def __init__(self, server):
        self.server = server
        self.key = re.search(r'"tab": "(\w+)"', server.request("GET", "")[2].decode())[1]

    def call(self, method, path, body=None, headers=None):
        return json.loads(self.server.request(method, f"tabs/{self.key}/{path}", body, headers)[2])

    def upload(self, name, content):
        content = content.encode() if isinstance(content, str) else content
        return self.call("POST", f"uploads?name={quote(name, safe='')}", content)["key"]

    def upload_example(self, name):
        return self.upload(name, (EXAMPLES / name).read_bytes())

    def start(self, action, data, kind="rr", **said):
        body = json.dumps({"action": action, "data": data, "kind": kind} | said)
        return self.call("POST", "jobs", body, {"Content-Type": "application/json"})

    def run(self, action, data, kind="rr", **said):
        """The outcome of a job, with the `content` of any document; or why it was refused."""
        started = self.start(action, data, kind, **said)
        if "error" in started:
            return started
        job = f"jobs/{started['key']}"
        while "progress" in (outcome := self.call("GET", job)):
            pass
        if "document" in outcome:
            outcome["content"] = self.server.request("GET", f"tabs/{self.key}/{job}/document")[2]
        return outcome | {"job": job}


def long_work():
    """300 characteristics of a crossed study, whose report would take minutes."""
    rng = np.random.default_rng(0)
    part, operator, _ = np.indices((10, 3, 3)).reshape(3, -1)
    readings = rng.normal(rng.normal(100 + 10 * np.arange(300), 1, (10, 300))[part], 0.3).round(3)
    frame = pd.DataFrame(readings, columns=[f"Bore {column_letters(n)} (mm)" for n in range(300)])
    return frame.assign(Part=part + 1, Operator=np.array(list("ABC"))[operator]).to_csv(index=False)
