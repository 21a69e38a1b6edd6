// The cells of one sheet, fetched a tile at a time as they come into view.

import { fetchCells } from "./server.js";

const TILE_ROWS = 200;
const TILE_COLUMNS = 40;
const MOST_TILES = 200;

export class Cells {
  #job;
  #onArrival;
  #tiles = new Map();

  constructor(job, onArrival) {
    this.#job = job;
    this.#onArrival = onArrival;
  }

  /** The cell's `text` with its row's `role` and `note`, or null until they have arrived. */
  at(row, column) {
    const line = this.#tile(row, column).rows?.[(row - 1) % TILE_ROWS];
    if (!line) return null;
    return {
      text: line.cells[(column - 1) % TILE_COLUMNS] ?? "",
      role: line.role,
      note: line.note,
    };
  }

  /** Resolve once the tile that holds this cell has arrived. */
  load(row, column) {
    return this.#tile(row, column).arrival;
  }

  #tile(row, column) {
    const top = row - ((row - 1) % TILE_ROWS);
    const left = column - ((column - 1) % TILE_COLUMNS);
    const key = `${top},${left}`;
    if (!this.#tiles.has(key)) {
      if (this.#tiles.size >= MOST_TILES) this.#tiles.clear();
      const tile = { rows: null };
      const block = { top, left, height: TILE_ROWS, width: TILE_COLUMNS };
      tile.arrival = fetchCells(this.#job, block).then(
        (rows) => {
          tile.rows = rows;
          this.#onArrival();
        },
        () => this.#tiles.delete(key), // It is asked for again when it is next drawn.
      );
      this.#tiles.set(key, tile);
    }
    return this.#tiles.get(key);
  }
}
