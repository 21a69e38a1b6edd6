// The sheet as a grid. Only the cells in view exist, so a long sheet is as quick as a short one.

import { cellName, holds, letters } from "./addresses.js";
import { Cells } from "./cells.js";
import { element } from "./dom.js";
import { labelOfRole, LEFT_OUT } from "./roles.js";
import { Selection } from "./selection.js";

// Sizes in pixels, which grid.css takes from here.
const SIZES = { row: 26, head: 82 };
const NARROWEST_COLUMN = 96;
const WIDEST_COLUMN = 170;
const ROOM_AROUND = 330; // of the window's height, for the heading, the count and the notes
const FEWEST_ROWS = 10;
const MOST_HEIGHT = 8_000_000; // Browsers cannot lay out much more.
const ROWS_ABOVE_TABLE = 4; // that are in view at first

export class Grid {
  #scroller;
  #table;
  #status;
  #onRole;
  #selection;
  #view = null;
  #cells = null;
  #headKey = "";

  constructor(scroller, status, { onRole, onRange }) {
    this.#scroller = scroller;
    this.#table = scroller.querySelector("table");
    this.#status = status;
    this.#onRole = onRole;
    this.#selection = new Selection(this, this.#table, onRange);
    for (const [name, size] of Object.entries(SIZES)) {
      scroller.style.setProperty(`--${name}`, `${size}px`);
    }
    scroller.addEventListener("scroll", () => this.draw());
    new ResizeObserver(() => this.draw()).observe(scroller);
  }

  /**
   * Show a sheet. `view` has the `sheet`, its `columns` by position, the `roles` on offer, the
   * chosen `range`, and the `faults` by the name of their cell.
   */
  async show(job, view, { fresh }) {
    const cells = new Cells(job, () => cells === this.#cells && this.draw());
    this.#cells = cells;
    const firstRow = view.sheet.firstRow ?? 1;
    const above = firstRow > FEWEST_ROWS ? firstRow - ROWS_ABOVE_TABLE : 1;
    const corner = fresh || !this.#view ? { row: above, column: 1 } : this.#corner();
    await cells.load(corner.row, corner.column);
    if (cells !== this.#cells) return;
    this.#view = view;
    this.#headKey = "";
    this.#table.setAttribute("aria-rowcount", view.sheet.height + 1);
    this.#table.setAttribute("aria-colcount", view.sheet.width + 2);
    this.#selection.reset(fresh ? corner : null);
    this.#layOut();
    if (fresh) this.#scrollTo(corner);
    this.draw();
  }

  get size() {
    return { rows: this.#view.sheet.height, columns: this.#view.sheet.width };
  }

  get rowsInView() {
    const fitting = Math.floor((innerHeight - ROOM_AROUND) / SIZES.row);
    return Math.min(Math.max(fitting, FEWEST_ROWS), this.size.rows);
  }

  /** Let the next two taps give the corners of a block. */
  awaitCorners() {
    this.#selection.awaitCorners();
    this.draw();
  }

  /** Make this the active cell, and bring it into view with its neighbours. */
  goTo(cell) {
    this.#selection.reset(cell);
    if (!this.#inView(cell)) {
      this.#scrollTo({ row: cell.row - Math.floor(this.rowsInView / 2), column: 1 });
    }
    this.reveal(cell);
  }

  /** Scroll no further than it takes to see this cell. */
  reveal({ row, column }) {
    const corner = this.#corner();
    const nearest = (first, wanted, count) => Math.min(Math.max(first, wanted - count + 1), wanted);
    this.#scrollTo({
      row: nearest(corner.row, row, this.rowsInView),
      column: nearest(corner.column, column, this.#columnsInView()),
    });
    this.draw();
  }

  /** The cell under a point of the window. Beyond an edge it is the next cell on that side. */
  cellAt(x, y) {
    const box = this.#scroller.getBoundingClientRect();
    const corner = this.#corner();
    const across = Math.floor((x - box.left - this.#numberWidth()) / this.#columnWidth());
    const down = Math.floor((y - box.top - SIZES.head) / SIZES.row);
    return {
      row: corner.row + Math.min(Math.max(down, -1), this.rowsInView),
      column: corner.column + Math.min(Math.max(across, -1), this.#columnsInView()),
    };
  }

  draw() {
    if (!this.#view || !this.#scroller.clientWidth) return;
    this.#layOut();
    const corner = this.#corner();
    const columns = Array.from(
      { length: this.#columnsInView() },
      (_, place) => corner.column + place,
    );
    const rows = Array.from({ length: this.rowsInView }, (_, place) => corner.row + place);
    this.#drawHead(columns);
    this.#table.tBodies[0].replaceChildren(...rows.map((row) => this.#row(row, columns)));
    this.#table.setAttribute("aria-activedescendant", `cell-${cellName(this.#selection.active)}`);
    const [ofCell, ofView] = this.#status.children;
    const status = this.#selection.description() ?? this.#describe(this.#selection.active);
    if (ofCell.textContent !== status) ofCell.textContent = status;
    ofView.textContent = this.#whatIsInView(rows, columns);
  }

  // Scrolling moves by whole rows and columns, as it does in a spreadsheet.

  #numberWidth() {
    return 20 + 8 * String(this.size.rows).length;
  }

  #noteWidth() {
    if (!this.#view.sheet.hasRowNotes) return 0;
    return this.#scroller.clientWidth > 900 ? 200 : 130;
  }

  #room() {
    return this.#scroller.clientWidth - this.#numberWidth() - this.#noteWidth();
  }

  #columnsInView() {
    return Math.max(1, Math.min(Math.floor(this.#room() / NARROWEST_COLUMN), this.size.columns));
  }

  /** The columns share the room, since a number in half a column would look like another. */
  #columnWidth() {
    return Math.min(Math.floor(this.#room() / this.#columnsInView()), WIDEST_COLUMN);
  }

  #rowStep() {
    return Math.min(SIZES.row, MOST_HEIGHT / this.size.rows);
  }

  #layOut() {
    const height = SIZES.head + this.rowsInView * SIZES.row;
    const width = this.#scroller.clientWidth;
    const sizes = {
      "view-height": height,
      "view-width": width,
      "more-height": Math.ceil((this.size.rows - this.rowsInView) * this.#rowStep()),
      "more-width": (this.size.columns - this.#columnsInView()) * this.#columnWidth(),
      column: this.#columnWidth(),
      number: this.#numberWidth(),
      note: this.#noteWidth(),
      scrollbar: this.#scroller.offsetHeight - this.#scroller.clientHeight,
    };
    for (const [name, size] of Object.entries(sizes)) {
      this.#scroller.style.setProperty(`--${name}`, `${size}px`);
    }
  }

  #corner() {
    const row = 1 + Math.round(this.#scroller.scrollTop / this.#rowStep());
    const column = 1 + Math.round(this.#scroller.scrollLeft / this.#columnWidth());
    return {
      row: Math.max(1, Math.min(row, this.size.rows - this.rowsInView + 1)),
      column: Math.max(1, Math.min(column, this.size.columns - this.#columnsInView() + 1)),
    };
  }

  #scrollTo({ row, column }) {
    this.#scroller.scrollTo((column - 1) * this.#columnWidth(), (row - 1) * this.#rowStep());
  }

  #inView({ row }) {
    const first = this.#corner().row;
    return first <= row && row < first + this.rowsInView;
  }

  // Drawing

  #whatIsInView(rows, columns) {
    const count = (number) => number.toLocaleString("en");
    const down = `Rows ${count(rows[0])} to ${count(rows.at(-1))} of ${count(this.size.rows)}`;
    if (columns.length === this.size.columns) return down;
    const span = `${letters(columns[0])} to ${letters(columns.at(-1))}`;
    return `${down}, columns ${span} of ${count(this.size.columns)}`;
  }

  #drawHead(columns) {
    if (this.#headKey === columns.join()) return;
    this.#headKey = columns.join();
    const focused = this.#table.tHead.querySelector("select:focus")?.dataset.column;
    const corner = element(
      "th",
      { class: "row-number" },
      element("span", { class: "unseen" }, "Row"),
    );
    const heads = [corner, ...columns.map((column) => this.#head(column))];
    if (this.#noteWidth()) heads.push(element("th", { class: "row-note" }, "Notes"));
    this.#table.tHead.replaceChildren(element("tr", { "aria-rowindex": 1 }, ...heads));
    this.#table.querySelector(`select[data-column="${focused}"]`)?.focus({ preventScroll: true });
  }

  #head(position) {
    const column = this.#view.columns.get(position);
    const attributes = {
      scope: "col",
      "data-role": column?.role ?? "",
      "aria-colindex": position + 1,
    };
    const head = element(
      "th",
      attributes,
      element("span", { class: "letters" }, letters(position)),
    );
    if (!column) return head;
    head.append(element("span", { class: "name", title: column.option }, column.name));
    const label = `Role of column ${letters(position)}, ${column.option}`;
    const select = element("select", { "aria-label": label, "data-column": position });
    if (!(column.role in this.#view.roles)) {
      select.append(
        new Option(labelOfRole(this.#view.roles, column.role) ?? "Choose…", column.role),
      );
      select.options[0].disabled = true;
    }
    for (const [role, text] of Object.entries(this.#view.roles)) {
      select.append(new Option(text, role));
    }
    select.value = column.role;
    select.addEventListener("change", () => this.#onRole(column, select.value));
    head.append(select, element("span", { class: "why", title: column.note }, column.note));
    return head;
  }

  #row(row, columns) {
    const line = element("tr", { "aria-rowindex": row + 1 });
    line.append(element("th", { scope: "row", class: "row-number" }, String(row)));
    line.append(...columns.map((column) => this.#cell(row, column)));
    if (this.#noteWidth()) {
      const note = this.#rowNote(this.#cells.at(row, columns[0]));
      line.append(element("td", { class: "row-note", title: note }, element("span", {}, note)));
    }
    return line;
  }

  #rowNote(cell) {
    return cell?.role === LEFT_OUT ? `Left out: ${cell.note}` : (cell?.note ?? "");
  }

  #cell(row, column) {
    const name = cellName({ row, column });
    const text = this.#cells.at(row, column)?.text ?? "";
    const { role } = this.#meaning(row, column);
    const attributes = { id: `cell-${name}`, "data-role": role, "aria-colindex": column + 1 };
    const cell = element("td", attributes, element("span", {}, text));
    const { active, block } = this.#selection;
    const isLast = column === this.size.columns;
    cell.classList.toggle("active", active.row === row && active.column === column);
    cell.classList.toggle(
      "spills",
      text !== "" && (isLast || !this.#cells.at(row, column + 1)?.text),
    );
    cell.setAttribute("aria-selected", block !== null && holds(block, row, column));
    if (this.#view.faults.has(name)) cell.setAttribute("aria-invalid", "true");
    cell.title = this.#describe({ row, column });
    return cell;
  }

  /** What became of a cell: its `role`, and that in `words`. */
  #meaning(row, position) {
    const { range, roles, columns, sheet } = this.#view;
    const cell = this.#cells.at(row, position);
    const column = columns.get(position);
    if (range && !holds(range, row, position)) {
      return { role: LEFT_OUT, words: "Left out: outside the chosen cells" };
    }
    if (!cell || sheet.firstRow === null) return { role: "", words: "" };
    if (cell.role === "") {
      return { role: row < sheet.firstRow ? "header" : "", words: "" };
    }
    if (cell.role !== "data") return { role: cell.role, words: this.#rowNote(cell) };
    if (!column) return { role: LEFT_OUT, words: "Left out: not in the table" };
    const words = [labelOfRole(roles, column.role), column.note].filter(Boolean).join(": ");
    return { role: column.role, words };
  }

  #describe({ row, column }) {
    const name = cellName({ row, column });
    const text = this.#cells.at(row, column)?.text || "empty";
    const meaning = this.#view.faults.get(name) ?? this.#meaning(row, column).words;
    return [name, text, meaning].filter(Boolean).join("  ·  ");
  }
}
