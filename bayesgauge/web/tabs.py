"""What each tab of the browser has uploaded and started. No tab can reach another's."""

import secrets
import threading
from collections import OrderedDict

from bayesgauge.core.errors import InputError
from bayesgauge.web.jobs import Job
from bayesgauge.web.uploads import Upload

_MOST_TABS = 50
_MOST_JOBS = 40  # in one tab


class Forgotten(InputError):
    """A tab, an upload or a job is not known, or not any more."""


class Tab:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._uploads: dict[str, Upload] = {}
        self._jobs: dict[str, Job] = {}

    def add_upload(self, upload: Upload) -> str:
        key = secrets.token_hex(8)
        self._uploads[key] = upload
        return key

    def upload(self, key: object) -> Upload:
        if upload := self._uploads.get(str(key)):
            return upload
        raise Forgotten("That file was not uploaded in this tab. Choose it again.")

    def remove_upload(self, key: str) -> None:
        self._uploads.pop(key, None)

    def add_job(self, job: Job) -> str:
        """The page removes the jobs that it has done with. Should it not, the oldest go."""
        key = secrets.token_hex(8)
        with self._lock:
            self._jobs[key] = job
            surplus = list(self._jobs)[:-_MOST_JOBS]
        for old in surplus:
            self.remove_job(old)
        return key

    def job(self, key: str) -> Job:
        if job := self._jobs.get(key):
            return job
        raise Forgotten("That work was cancelled, or belongs to another tab.")

    def remove_job(self, key: str) -> None:
        with self._lock:
            job = self._jobs.pop(key, None)
        if job:
            job.cancel()

    def close(self) -> None:
        for key in list(self._jobs):
            self.remove_job(key)
        self._uploads.clear()


class Tabs:
    """A tab says when it closes. Should many fail to, those unused for longest are forgotten."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._tabs: OrderedDict[str, Tab] = OrderedDict()

    def open(self) -> str:
        key = secrets.token_hex(8)
        with self._lock:
            self._tabs[key] = Tab()
            surplus = list(self._tabs)[:-_MOST_TABS]
        for old in surplus:
            self.close(old)
        return key

    def get(self, key: str) -> Tab:
        with self._lock:
            if key not in self._tabs:
                raise Forgotten("This tab has lapsed. Load the page again, and choose the file.")
            self._tabs.move_to_end(key)
            return self._tabs[key]

    def close(self, key: str) -> None:
        with self._lock:
            tab = self._tabs.pop(key, None)
        if tab:
            tab.close()

    def close_all(self) -> None:
        for key in list(self._tabs):
            self.close(key)
