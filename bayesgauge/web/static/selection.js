// The active cell of the grid, and choosing a block of cells by mouse or by keyboard.

import { blockBetween, blockName } from "./addresses.js";

const EDGE_SCROLL_MS = 60;

export class Selection {
  active = { row: 1, column: 1 };
  #anchor = null;
  #grid;
  #onRange;
  #pointer = null;
  #timer = null;
  #cornersToTap = 0;

  constructor(grid, table, onRange) {
    this.#grid = grid;
    this.#onRange = onRange;
    table.addEventListener("pointerdown", (event) => this.#press(event, table));
    table.addEventListener("pointermove", (event) => this.#drag(event));
    table.addEventListener("pointerup", () => this.#release(true));
    table.addEventListener("pointercancel", () => this.#release(false));
    table.addEventListener("keydown", (event) => event.target === table && this.#key(event));
  }

  /** The block that is being chosen, or null while it is only one cell. */
  get block() {
    const { row, column } = this.active;
    if (!this.#anchor || (this.#anchor.row === row && this.#anchor.column === column)) return null;
    return blockBetween(this.#anchor, this.active);
  }

  awaitCorners() {
    this.#cornersToTap = 2;
  }

  description() {
    if (this.#cornersToTap === 2) return "Tap the table's first cell, among its headers";
    if (this.#cornersToTap === 1) return "Now tap its last cell";
    if (!this.block) return null;
    return `${blockName(this.block)}  ·  ${this.#pointer ? "Let go" : "Press Enter"} to read these cells`;
  }

  reset(cell) {
    if (this.#pointer) return;
    this.#anchor = null;
    this.active = this.#within(cell ?? this.active);
  }

  #within({ row, column }) {
    const { rows, columns } = this.#grid.size;
    const clamp = (value, most) => Math.max(1, Math.min(value, most));
    return { row: clamp(row, rows), column: clamp(column, columns) };
  }

  #moveTo(cell, extend) {
    this.#anchor = extend ? (this.#anchor ?? this.active) : null;
    this.active = this.#within(cell);
    this.#grid.reveal(this.active);
  }

  #commit() {
    if (this.block) this.#onRange(blockName(this.block));
  }

  #press(event, table) {
    if (event.button !== 0 || !event.target.closest("td:not(.row-note)")) return;
    if (event.pointerType === "touch" || this.#cornersToTap > 0) return this.#tap(event);
    event.preventDefault();
    table.focus({ preventScroll: true });
    table.setPointerCapture(event.pointerId);
    this.#pointer = { x: event.clientX, y: event.clientY, start: event };
    this.#moveTo(this.#grid.cellAt(event.clientX, event.clientY), event.shiftKey);
  }

  /** A finger scrolls the grid when it drags, so it chooses a block by tapping two corners. */
  #tap(event) {
    const cell = this.#grid.cellAt(event.clientX, event.clientY);
    event.target.onclick = () => {
      const isLastCorner = this.#cornersToTap === 1;
      this.#cornersToTap = Math.max(this.#cornersToTap - 1, 0);
      this.#moveTo(cell, isLastCorner);
      if (isLastCorner) this.#commit();
    };
  }

  #drag(event) {
    if (!this.#pointer) return;
    const { start } = this.#pointer;
    Object.assign(this.#pointer, { x: event.clientX, y: event.clientY });
    const distance = Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY);
    if (this.#timer === null && distance < 12) return; // A click may slip over a border.
    this.#timer ??= setInterval(() => this.#follow(), EDGE_SCROLL_MS);
    this.#follow();
  }

  /** While the pointer is beyond an edge, this goes on scrolling. */
  #follow() {
    const cell = this.#within(this.#grid.cellAt(this.#pointer.x, this.#pointer.y));
    if (cell.row !== this.active.row || cell.column !== this.active.column)
      this.#moveTo(cell, true);
  }

  #release(chosen) {
    if (!this.#pointer) return;
    clearInterval(this.#timer);
    this.#pointer = this.#timer = null;
    if (chosen) this.#commit();
  }

  #key(event) {
    const { row, column } = this.active;
    const far = event.ctrlKey || event.metaKey;
    const step = far ? Infinity : 1;
    const page = this.#grid.rowsInView;
    const target = {
      ArrowUp: { row: row - step, column },
      ArrowDown: { row: row + step, column },
      ArrowLeft: { row, column: column - step },
      ArrowRight: { row, column: column + step },
      PageUp: { row: row - page, column },
      PageDown: { row: row + page, column },
      Home: { row: far ? 1 : row, column: 1 },
      End: { row: far ? Infinity : row, column: Infinity },
    }[event.key];
    if (target) this.#moveTo(target, event.shiftKey);
    else if (event.key === "Escape") this.#moveTo(this.active, false);
    else if (event.key === "Enter") this.#commit();
    else return;
    event.preventDefault();
  }
}
