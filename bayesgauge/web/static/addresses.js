// Cells as a spreadsheet names them. Rows and columns count from 1.

export function letters(column) {
  const last = String.fromCharCode(65 + ((column - 1) % 26));
  return column > 26 ? letters(Math.floor((column - 1) / 26)) + last : last;
}

function columnOf(text) {
  return [...text.toUpperCase()].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0);
}

export function cellName({ row, column }) {
  return `${letters(column)}${row}`;
}

export function blockBetween(one, other) {
  return {
    top: Math.min(one.row, other.row),
    bottom: Math.max(one.row, other.row),
    left: Math.min(one.column, other.column),
    right: Math.max(one.column, other.column),
  };
}

export function blockName({ top, left, bottom, right }) {
  return `${letters(left)}${top}:${letters(right)}${bottom}`;
}

/** The block that a text such as "B18:L33" names, or null. */
export function parseBlock(text) {
  const corners = /^([a-z]+)(\d+):([a-z]+)(\d+)$/i.exec((text ?? "").trim().replaceAll("$", ""));
  if (!corners) return null;
  const corner = (place) => ({ column: columnOf(corners[place]), row: Number(corners[place + 1]) });
  return blockBetween(corner(1), corner(3));
}

export function holds(block, row, column) {
  return block.top <= row && row <= block.bottom && block.left <= column && column <= block.right;
}
