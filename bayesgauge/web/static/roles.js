// From a change of one column's role to the options of the reader. A role is named for its option.

export const LEFT_OUT = "left-out";

const OF_ONE_COLUMN = ["unit", "operator", "trial", "site", "reference"];
const OF_SEVERAL = ["value", "by", "factors", "fixed"];
const OF_THE_FILE = ["sheet", "sep", "decimal", "encoding"];

// The reader may find these where the user cannot give them.
const FOUND_ONLY = { reference: "Reference", unranked: "Unranked" };

export function labelOfRole(roles, role) {
  return roles[role] ?? FOUND_ONLY[role];
}

function listOf(value) {
  return value === undefined ? [] : [value].flat().map(String);
}

/** The role that the user has given a column, or "". */
export function statedRole(reading, column) {
  const names = (role) => listOf(reading[role]).includes(column.option);
  return [...OF_ONE_COLUMN, ...OF_SEVERAL].find(names) ?? "";
}

/** The options that give `column` this role, and leave the reader free in all else. */
export function withRole(reading, sheet, column, role) {
  const changed = { ...reading };
  for (const option of [...OF_ONE_COLUMN, ...OF_SEVERAL]) {
    const others = listOf(changed[option]).filter((name) => name !== column.option);
    if (others.length === 0) delete changed[option];
    else if (OF_SEVERAL.includes(option)) changed[option] = others;
  }
  if (role === "value" || (role === LEFT_OUT && ["value", "unranked"].includes(column.role))) {
    // To name some readings is to leave out all others, so those that stay are named too.
    const isReadings = (each) =>
      (reading.value ? statedRole(reading, each) : each.role) === "value";
    const stays = (each) =>
      each.position === column.position ? role === "value" : isReadings(each);
    changed.value = sheet.columns.filter(stays).map((each) => each.option);
    if (changed.value.length === 0) delete changed.value;
    if (sheet.layout && changed.value?.length > 1) changed.layout ??= sheet.layout;
  }
  if (OF_ONE_COLUMN.includes(role)) {
    changed[role] = column.option;
  } else if (OF_SEVERAL.includes(role) && role !== "value") {
    changed[role] = [...listOf(changed[role]), column.option];
  }
  if (role === "operator" && changed.design === "one-way") delete changed.design;
  if (role === LEFT_OUT && column.role === "operator") changed.design = "one-way";
  if (role === LEFT_OUT && column.role === "unit") changed.unit = "row";
  return changed;
}

/** Those options that still hold when other cells of the same sheet are chosen. */
export function ofTheFile(reading) {
  return Object.fromEntries(Object.entries(reading).filter(([name]) => OF_THE_FILE.includes(name)));
}

/** Those options that still hold for another kind of study. */
export function ofTheTable(reading) {
  const kept = [...OF_THE_FILE, "range", "rows", "header", "where"];
  return Object.fromEntries(Object.entries(reading).filter(([name]) => kept.includes(name)));
}
