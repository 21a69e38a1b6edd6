"""The page in Chromium, beside the commands that do the same: docs/speed.md."""

import shutil
import subprocess
import tempfile
from contextlib import chdir, contextmanager

from playwright.sync_api import sync_playwright
from speed import COMMAND, crossed, frame_of, row
from timing import installed, process, timed


@contextmanager
def opened_page(browser):
    """The page, as soon as a new server has printed its address."""
    command = [*COMMAND, "ui", "--no-browser"]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen(command, **output) as server:
        try:
            page = browser.new_page()
            page.goto(server.stdout.readline().split()[-1])
            yield page
        finally:
            server.terminate()


def read(page, file):
    """From choosing the file, which is uploaded afresh each time, to its count and its grid."""
    with page.expect_response(lambda response: "/cells" in response.url):
        page.set_input_files("#file", file)
    page.wait_for_function("() => !document.querySelector('#see[aria-busy]')")


def answer(page, file):
    """From choosing the file to the verdict on the screen."""
    read(page, file)
    page.dispatch_event("#get-answer", "click")
    report = "document.querySelector('#result > iframe')?.contentDocument"
    page.wait_for_function(f"() => {report}?.querySelector('.verdict')")


def compare_with_commands(browser):
    frame_of(crossed(0)).to_csv("crossed.csv", index=False)
    frame_of(crossed(0, units=11_112)).to_csv("long.csv", index=False)
    report, _ = process(*COMMAND, "rr", "crossed.csv", "--report", "crossed.html")
    inspect, _ = process(*COMMAND, "inspect", "long.csv")
    with opened_page(browser) as page:
        first = timed(lambda: answer(page, "crossed.csv"), 1, warm=False)
        row("Page, first answer / rr --report, s", first, report, "≤", 1)
        later = timed(lambda: answer(page, "crossed.csv"), 5, warm=False)
        row("Page, later answers / rr --report, s", later, report, "≤", 1)
        long = timed(lambda: read(page, "long.csv"), 5)
        row("Page, 100,000 rows shown / inspect, s", long, inspect, "≤", 1)


if __name__ == "__main__" and installed("chromium"):
    with tempfile.TemporaryDirectory() as folder, chdir(folder), sync_playwright() as playwright:
        compare_with_commands(playwright.chromium.launch(executable_path=shutil.which("chromium")))
