// Step 2: what was read, and the user's ways to correct it.

import { cellName, letters, parseBlock } from "./addresses.js";
import { CONTROLS, optionInWords, showChoices } from "./choices.js";
import { button, byId, element, notice, setup } from "./dom.js";
import { flagHints } from "./flags.js";
import { Grid } from "./grid.js";
import { labelOfRole, LEFT_OUT, ofTheFile, statedRole, withRole } from "./roles.js";
import { removeJob, Runner } from "./server.js";

export class ReadingStep {
  #state;
  #change;
  #runner;
  #grid;
  #shown = null; // The job whose cells are in the grid, with its sheet and the chosen range.
  #wish = null; // The last role that the user chose, until it is known whether it was taken.

  /** `change(reading, kind)` is called when the user wants the file read in another way. */
  constructor(state, change) {
    this.#state = state;
    this.#change = change;
    this.#runner = new Runner(byId("reading-meter"), () => this.#showCancelled());
    this.#grid = new Grid(byId("grid"), byId("grid-status"), {
      onRole: (column, role) => this.#giveRole(column, role),
      onRange: (range) => this.#chooseCells(range),
    });
    byId("tap-corners").addEventListener("click", () => this.#grid.awaitCorners());
    for (const control of CONTROLS) {
      control.addEventListener("change", () => this.#set(control.dataset.reading, control.value));
    }
  }

  /** Forget the sheet, because another file has come. */
  clear() {
    this.#runner.abandon();
    this.#keep(null);
    byId("sheet").hidden = true;
    for (const id of ["count", "problems", "remarks"]) byId(id).replaceChildren();
  }

  /** Resolve to the account of the file, or to null if there is none or a later one is coming. */
  async read() {
    const { data, kind, reading } = this.#state;
    byId("source-name").textContent = data.name;
    byId("see").setAttribute("aria-busy", "true");
    byId("onward").hidden = true;
    showChoices(kind, reading, {
      undo: (option) => this.#set(option, ""),
      undoAll: () => this.#change({}),
    });
    try {
      const outcome = await this.#runner.run({ action: "read", data: data.key, kind, reading });
      if (!outcome) return null;
      await this.#show(outcome.account, outcome.job);
      const { data: nowData, kind: nowKind, reading: nowReading } = this.#state;
      if (nowData !== data || nowKind !== kind || nowReading !== reading) return null;
      byId("see").removeAttribute("aria-busy");
      // The button that was pressed may have gone, and the keyboard's place with it.
      if (document.activeElement === document.body)
        byId("see-title").focus({ preventScroll: true });
      return outcome.account;
    } catch (error) {
      this.#showInstead(notice("error", "Not read.", error.message));
      return null;
    }
  }

  // What the user does

  #set(option, value) {
    const text = value.trim();
    if (option === "range" && text) return this.#chooseCells(text);
    const reading = { ...this.#state.reading, [option]: text };
    if (!text) delete reading[option];
    this.#change(reading);
  }

  /** What is said of cells or columns is said of the sheet in view. */
  #onSheet() {
    const sheet = this.#shown?.sheet;
    return sheet?.names.length > 1 ? { sheet: sheet.name } : {};
  }

  #chooseCells(range) {
    if (this.#shown?.sheet.asSaved === false) return;
    this.#change({ ...ofTheFile(this.#state.reading), ...this.#onSheet(), range });
  }

  #giveRole(column, role) {
    // The arrow keys pass through other roles on their way, which must leave no trace.
    const wish = this.#wish;
    const again = wish?.position === column.position && wish.reading === this.#state.reading;
    const before = again
      ? wish.before
      : { reading: this.#state.reading, sheet: this.#shown.sheet, column };
    const reading = {
      ...withRole(before.reading, before.sheet, before.column, role),
      ...this.#onSheet(),
    };
    this.#wish = { position: column.position, role, reading, before };
    this.#change(reading);
  }

  #answer({ options, door }) {
    if (door) this.#change(options, door);
    else this.#change({ ...this.#state.reading, ...options });
  }

  // What is shown

  #keep(shown) {
    if (this.#shown) removeJob(this.#shown.job);
    this.#shown = shown;
  }

  #showCancelled() {
    const again = button("Read it again", () => this.#change(this.#state.reading));
    this.#showInstead(notice("note", "Cancelled.", again));
  }

  /** The marks of an earlier reading would not be those of the present choices. */
  #showInstead(message) {
    this.clear();
    byId("problems").append(message);
    byId("see").removeAttribute("aria-busy");
  }

  async #show(account, job) {
    const { sheet } = account;
    const { kind, reading } = this.#state;
    const roles = { ...setup.kinds[kind].roles, [LEFT_OUT]: "Left out" };
    this.#showCount(account);
    byId("problems").replaceChildren(...this.#problems(account), ...this.#unmetWish(sheet, roles));
    this.#showRemarks(account);
    byId("onward").hidden = account.studies === 0;

    const fresh = this.#shown?.sheet.name !== sheet?.name || this.#shown?.range !== reading.range;
    this.#keep(sheet && { job, sheet, range: reading.range });
    byId("sheet").hidden = !sheet;
    if (!sheet) return removeJob(job);
    this.#showSheets(sheet);
    byId("grid").hidden = byId("grid-status").hidden = sheet.height === 0;
    document.querySelector(".toolbar").hidden = !sheet.asSaved;
    if (sheet.height === 0) return;

    const columns = new Map();
    for (const column of sheet.columns) {
      const role = column.role || statedRole(reading, column);
      columns.set(column.position, { ...column, role });
    }
    const located = account.faults.filter((fault) => fault.cell);
    const cellOf = (fault) => ({ row: fault.cell[0], column: fault.cell[1] });
    const faults = new Map(located.map((fault) => [cellName(cellOf(fault)), fault.message]));
    const range = parseBlock(reading.range);
    await this.#grid.show(job, { sheet, columns, roles, range, faults }, { fresh });
    if (located.length && this.#shown?.job === job) this.#grid.goTo(cellOf(located[0]));
  }

  #showSheets(sheet) {
    const hadFocus = byId("sheets").contains(document.activeElement);
    const tabs = sheet.names.map((name) =>
      button(name, () => this.#change({ sheet: name }), { "aria-pressed": name === sheet.name }),
    );
    byId("sheets").replaceChildren(
      ...(tabs.length > 1 ? [element("span", {}, "Sheet"), ...tabs] : []),
    );
    if (hadFocus) byId("sheets").querySelector('[aria-pressed="true"]')?.focus();
  }

  #showCount({ sizes, studies, isQuestion, warnings }) {
    const lines = sizes.map(({ size, names }) => {
      const whose = names ? [" ", element("small", {}, names)] : [];
      return element("p", {}, element("strong", {}, size), ...whose);
    });
    if (studies > 1) lines.unshift(element("p", {}, `${studies.toLocaleString("en")} studies`));
    if (studies === 0) {
      const words = isQuestion ? "A question first" : "No study was read";
      lines.push(element("p", {}, element("strong", {}, words)));
    }
    if (warnings.length > 0) {
      const words = warnings.length > 1 ? `${warnings.length} warnings` : "1 warning";
      lines
        .at(-1)
        .append(" ", element("a", { href: "#remarks", class: "flag" }, `${words}, below`));
    }
    byId("count").replaceChildren(...lines);
  }

  #offerButton(offer) {
    const { meaning, options, door } = offer;
    const kind = door || this.#state.kind;
    const choices = Object.entries(options).map(([name, value]) =>
      optionInWords(kind, name, value),
    );
    if (door) choices.unshift(`Kind of study: ${setup.kinds[door].title}`);
    const answer = button(meaning, () => this.#answer(offer), { class: "offer" });
    answer.append(element("small", {}, choices.join(" · ")));
    return answer;
  }

  #problems({ faults, isQuestion, offers }) {
    const { kind } = this.#state;
    const answers = offers.map((offer) => this.#offerButton(offer));
    if (isQuestion) {
      const ways =
        answers.length > 0 ? "Choose what is right, or mark the sheet" : "Mark the sheet";
      const prompt = element(
        "p",
        {},
        `${ways} below: drag over the table, and give its columns their roles.`,
      );
      const { message } = faults[0];
      return [notice("question", "", message, ...flagHints(message, kind), prompt, ...answers)];
    }
    const boxes = faults.map(({ message, study, cell }) => {
      const box = notice("error", study ? `${study} is not read.` : "Not read.", message);
      if (cell) {
        const place = { row: cell[0], column: cell[1] };
        box.append(
          " ",
          button(`Show ${cellName(place)}`, () => this.#grid.goTo(place)),
        );
        box.append(element("p", { class: "hint" }, "Once it is corrected, bring the data again."));
      }
      box.append(...flagHints(message, kind));
      return box;
    });
    if (answers.length > 0)
      boxes.push(notice("question", "", "It can be read as another kind of study:", ...answers));
    return boxes;
  }

  #unmetWish(sheet, roles) {
    const wish = this.#wish;
    const column = sheet?.columns.find((each) => each.position === wish?.position);
    if (wish?.reading !== this.#state.reading || !column?.role || column.role === wish.role)
      return [];
    const text =
      `Column ${letters(column.position)} is still taken as “${labelOfRole(roles, column.role)}”. ` +
      "Give that role to another column, or drag over the cells without this one.";
    return [notice("warning", "Not changed.", text)];
  }

  #showRemarks({ warnings, notes, unlisted }) {
    const { kind } = this.#state;
    const boxes = warnings.map((text) =>
      notice("warning", "Warning.", text, ...flagHints(text, kind)),
    );
    if (unlisted > 0)
      boxes.push(notice("note", "", `${unlisted} more remarks are not shown here.`));
    const list = element("ul", { class: "notes" }, ...notes.map((note) => element("li", {}, note)));
    byId("remarks").replaceChildren(...boxes, list);
  }
}
