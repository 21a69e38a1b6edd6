// Step 4: the report or the ranking, the downloads, and the command that gives the same numbers.

import { button, byId, element, notice, saveAs } from "./dom.js";
import { flagHints } from "./flags.js";
import { Runner } from "./server.js";

/** A frame that is as tall as its report. No script can run in it. */
function reportFrame(html, title) {
  const frame = element("iframe", { sandbox: "allow-same-origin", title, class: "report" });
  frame.srcdoc = html;
  frame.addEventListener("load", () => {
    const page = frame.contentDocument.documentElement;
    const fit = () => (frame.style.height = `${Math.ceil(page.getBoundingClientRect().height)}px`);
    new ResizeObserver(fit).observe(page);
    fit();
    // A file that is dropped on the report would otherwise be opened in place of the page.
    for (const type of ["dragover", "drop"]) {
      frame.contentDocument.addEventListener(type, (event) => {
        event.preventDefault();
        dispatchEvent(new DragEvent(type, { dataTransfer: event.dataTransfer }));
      });
    }
  });
  return frame;
}

export class AnswerStep {
  #runner;
  #downloader;
  #markFault;
  #shown = null; // The order that is answered, and its report if it has only one study.
  #openRows = new Map(); // The runner of each open row, by the name of its study.

  constructor({ onAsk, onCancel, markFault }) {
    this.#markFault = markFault;
    this.#runner = new Runner(byId("answer-meter"), onCancel);
    this.#downloader = new Runner(byId("download-meter"));
    byId("ask").addEventListener("click", onAsk);
    byId("copy").addEventListener("click", () => this.#copyCommand());
    for (const control of document.querySelectorAll("[data-output]")) {
      control.addEventListener("click", () => this.#download(control.dataset.output));
    }
    byId("result").addEventListener("click", (event) => {
      const opener = event.target.closest("tr")?.querySelector(":scope > th > [data-study]");
      if (opener && this.#shown) this.#toggleRow(opener);
    });
  }

  /** Show no answer, and say why. */
  wait(text, { canAsk }) {
    this.outdate();
    this.#openRows.clear();
    this.#showNothing();
    byId("waiting-text").textContent = text;
    byId("ask").hidden = !canAsk;
    byId("waiting").hidden = false;
  }

  /** What is shown no longer answers what the page says, so nothing can be taken from it. */
  outdate() {
    this.#shown = null;
    for (const runner of [this.#runner, this.#downloader, ...this.#openRows.values()]) {
      runner.abandon();
    }
    this.#setCurrent(false);
  }

  async answer(order) {
    this.outdate();
    byId("waiting").hidden = true;
    try {
      const outcome = await this.#runner.run({ ...order, action: "answer" });
      if (outcome) await this.#show(order, outcome);
    } catch (error) {
      this.#showNothing();
      const hints = flagHints(error.message, order.kind);
      const toField = this.#markFault(error.field);
      byId("answer-error").append(
        notice("error", "No answer.", error.message, ...toField, ...hints),
      );
    }
  }

  #showNothing() {
    for (const id of ["result", "answer-error", "answer-status"]) byId(id).replaceChildren();
    byId("downloads").hidden = byId("command-box").hidden = true;
    this.#markFault(null);
  }

  #setCurrent(current) {
    byId("result").setAttribute("aria-busy", !current);
    for (const control of document.querySelectorAll("[data-output], #copy, #command")) {
      control.disabled = !current;
    }
  }

  async #show(order, { ranking, blob, document: name, command }) {
    const shown = { order, report: blob && { blob, name } };
    this.#shown = shown;
    const html = await blob?.text();
    if (this.#shown !== shown) return;
    const earlierHeight = byId("result").querySelector(":scope > iframe")?.style.height;
    this.#showNothing();
    if (blob) {
      const frame = reportFrame(html, "The report");
      frame.style.height = earlierHeight ?? ""; // so that the page does not jump
      byId("result").append(frame);
    } else {
      byId("result").innerHTML = ranking; // The server's template has escaped all text in it.
    }
    this.#reopenRows();
    byId("command").value = command;
    byId("copy").textContent = "Copy";
    byId("downloads").hidden = byId("command-box").hidden = false;
    byId("answer-status").textContent = "The answer is ready.";
    this.#setCurrent(true);
  }

  #reopenRows() {
    const names = new Set(this.#openRows.keys());
    this.#openRows.clear();
    for (const opener of byId("result").querySelectorAll("[data-study]")) {
      if (names.delete(JSON.parse(opener.dataset.study))) this.#toggleRow(opener);
    }
  }

  #toggleRow(opener) {
    const study = JSON.parse(opener.dataset.study);
    const wasOpen = opener.getAttribute("aria-expanded") === "true";
    // A sample has a row in several tables, of which only one is open.
    for (const other of byId("result").querySelectorAll('[aria-expanded="true"]')) {
      if (other.dataset.study !== opener.dataset.study) continue;
      other.setAttribute("aria-expanded", "false");
      other.closest("tr").nextElementSibling.remove();
    }
    this.#openRows.get(study)?.abandon();
    this.#openRows.delete(study);
    if (!wasOpen) this.#openRow(opener, study);
  }

  async #openRow(opener, study) {
    const row = opener.closest("tr");
    const meter = byId("meter-template").content.firstElementChild.cloneNode(true);
    const cell = element("td", { colspan: row.cells.length }, meter);
    const runner = new Runner(meter, () => this.#toggleRow(opener));
    this.#openRows.set(study, runner);
    opener.setAttribute("aria-expanded", "true");
    row.after(element("tr", { class: "opened" }, cell));
    try {
      const outcome = await runner.run({ ...this.#shown.order, action: "study", study });
      if (!outcome) return;
      const close = button("Close this report", () => {
        this.#toggleRow(opener);
        opener.focus();
      });
      cell.append(reportFrame(await outcome.blob.text(), `The report of ${study}`), close);
    } catch (error) {
      cell.append(notice("error", "No report.", error.message));
    }
  }

  async #download(output) {
    const { order, report } = this.#shown;
    byId("answer-error").replaceChildren();
    if (output === "report" && report) return saveAs(report.blob, report.name);
    const controls = [...document.querySelectorAll("[data-output]")];
    if (controls.some((control) => control.ariaDisabled)) return; // One file is made at a time.
    for (const control of controls) control.ariaDisabled = "true";
    try {
      const outcome = await this.#downloader.run({ ...order, action: output });
      if (outcome) saveAs(outcome.blob, outcome.document);
    } catch (error) {
      byId("answer-error").append(notice("error", "Not downloaded.", error.message));
    } finally {
      for (const control of controls) control.ariaDisabled = null;
    }
  }

  async #copyCommand() {
    byId("command").select();
    try {
      await navigator.clipboard.writeText(byId("command").value);
      byId("copy").textContent = "Copied";
    } catch {
      byId("copy").textContent = "Press Ctrl+C";
    }
  }
}
