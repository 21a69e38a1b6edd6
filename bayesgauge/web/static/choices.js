// The reader's options that the user has given: in their controls, and as buttons that undo them.

import { button, byId, element, setup } from "./dom.js";
import { labelOf } from "./flags.js";

export const CONTROLS = [...document.querySelectorAll("[data-reading]")];
const OF_SOME_KINDS = ["design", "terms", "reference"];

function asText(value) {
  if (value === undefined) return "";
  if (typeof value !== "object") return String(value);
  const pieces = Array.isArray(value) ? value : Object.entries(value).map((pair) => pair.join("="));
  return pieces.join(", ");
}

/** Such as "Part: Serial" or "Cells: B18:L33". */
export function optionInWords(kind, option, value) {
  const { roles, layouts } = setup.kinds[kind];
  const control = CONTROLS.find((each) => each.dataset.reading === option);
  const label = control ? labelOf(control) : { sheet: "Sheet", ...roles }[option];
  const chosen = [...(control?.options ?? [])].find((each) => each.value === value)?.text;
  return `${label ?? option}: ${(option === "layout" ? layouts[value] : chosen) ?? asText(value)}`;
}

/** `undo(option)` takes one choice back, and `undoAll()` all of them. */
export function showChoices(kind, reading, { undo, undoAll }) {
  const { layouts, other_options: others } = setup.kinds[kind];
  const choices = Object.entries({ "": "As found", ...layouts });
  const layout = document.querySelector('[data-reading="layout"]');
  layout.replaceChildren(...choices.map(([value, text]) => new Option(text, value)));
  layout.closest("label").hidden = choices.length === 1;
  for (const control of CONTROLS) {
    const option = control.dataset.reading;
    control.value = asText(reading[option]);
    if (OF_SOME_KINDS.includes(option)) control.closest("label").hidden = !others.includes(option);
  }
  const chips = Object.entries(reading).map(([option, value]) => {
    const said = optionInWords(kind, option, value);
    const attributes = { class: "chip", "aria-label": `Undo ${said}`, title: `Undo ${said}` };
    return button(said, () => undo(option), attributes);
  });
  const all = [element("span", {}, "You chose"), ...chips, button("Undo all", undoAll)];
  byId("choices").replaceChildren(...(chips.length > 0 ? all : []));
}
