"""Chromium, and the things that a user does on the page."""

import os
import shutil

from playwright.sync_api import expect

LAPTOP, TABLET = {"width": 1366, "height": 768}, {"width": 820, "height": 1180}
PATIENCE_MS = 90_000  # It is no measure of speed, and only keeps a broken test from hanging.

expect.set_options(timeout=PATIENCE_MS)


def browser_path():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
    found = next(filter(None, map(shutil.which, names)), None)
    return os.environ.get("BAYESGAUGE_BROWSER") or found


class User:
    """`faults` gathers the page's errors of script, and any request that leaves the server."""

    def __init__(self, context, address):
        self.page, self.faults = context.new_page(), []
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("dialog", lambda dialog: self.faults.append(dialog.message))
        own = (address, "data:", "blob:")
        self.page.on("request", lambda x: x.url.startswith(own) or self.faults.append(x.url))
        # Playwright catches a chooser only some time after its first listener is added.
        self.page.on("filechooser", lambda chooser: None)
        self.page.goto(address)
        self.count = self.page.locator("#count")
        self.report = self.page.frame_locator("#result > iframe").locator("main")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()

    def choose_kind(self, title):
        self.page.get_by_role("radio", name=title).check()

    def choose_file(self, path, button="#choose"):
        with self.page.expect_file_chooser() as chooser:
            self.page.click(button)
        chooser.value.set_files(path)

    def drop(self, name, text):
        make = """([name, text]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], name));
            return transfer;
        }"""
        transfer = self.page.evaluate_handle(make, [name, text])
        self.page.dispatch_event(".drop", "drop", {"dataTransfer": transfer})

    def paste(self, text):
        self.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        self.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        self.page.click("#pasted")
        self.page.keyboard.press("ControlOrMeta+V")

    def sees(self, count):
        """Wait until the file has been read, and to this count."""
        expect(self.count).to_contain_text(count)
        expect(self.page.locator("#see")).not_to_have_attribute("aria-busy", "true")

    def cell(self, name):
        return self.page.locator(f"#cell-{name}")

    def role(self, letters):
        return self.page.get_by_label(f"Role of column {letters},")

    def drag(self, start, end):
        self.page.locator("#grid").scroll_into_view_if_needed()
        self.cell(start).hover()
        self.page.mouse.down()
        box = self.cell(end).bounding_box()
        self.page.mouse.move(box["x"] + 20, box["y"] + 10, steps=4)
        self.page.mouse.up()

    def enter(self, label, text):
        self.page.get_by_label(label, exact=True).fill(text)

    def get_answer(self):
        self.page.click("#get-answer")
        self.has_answer()

    def has_answer(self):
        expect(self.page.locator("#result")).to_have_attribute("aria-busy", "false")

    def download(self, label, folder):
        with self.page.expect_download() as download:
            self.press(label)
        path = folder / download.value.suggested_filename
        download.value.save_as(path)
        return path
