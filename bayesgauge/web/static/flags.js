// Messages are those of the command line, and name its flags. This says where each is on the page.

import { element, setup } from "./dom.js";

const ELSEWHERE = {
  range: "a drag over the cells",
  sheet: "a sheet's button, above the grid",
  "baseline-read": "More on history, in step 3",
  "previous-read": "More on history, in step 3",
  datasheet: "More on history, in step 3",
  baseline: "History, in step 3",
  previous: "History, in step 3",
  limits: "a table of limits, in step 3",
  claim: "The maker's claims, in step 3",
  claims: "a table of claims, in step 3",
};

/** The words of a label, without those of the control inside it. */
export function labelOf(control) {
  const words = [...control.closest("label").childNodes].filter((node) => node instanceof Text);
  return words
    .map((node) => node.data)
    .join("")
    .trim();
}

function placeOf(flag, kind) {
  const role = setup.kinds[kind].roles[flag === "factor" ? "factors" : flag];
  if (role) return `the role “${role}”, above a column`;
  if (Object.hasOwn(ELSEWHERE, flag)) return ELSEWHERE[flag];
  const ofReader = document.querySelector(`label:not([hidden]) > [data-reading="${flag}"]`);
  if (ofReader) return `“${labelOf(ofReader)}”, under More ways to read the file`;
  const entry = document.querySelector(
    `label:not([hidden]) > [name="${flag.replaceAll("-", "_")}"]`,
  );
  return entry && `“${labelOf(entry)}”, in step 3`;
}

/** A line on the flags and commands in a message, in a list that is empty if there is nothing to say. */
export function flagHints(message, kind) {
  const flags = new Set(Array.from(message.matchAll(/(?<=^|\s|\()--([a-z][a-z-]*)/g), (m) => m[1]));
  const places = [...flags].map((flag) => [flag, placeOf(flag, kind)]).filter(([, place]) => place);
  const hints = places.map(([flag, place]) => `--${flag} is ${place}`);
  for (const [command, { title }] of Object.entries(setup.kinds)) {
    if (command !== kind && message.includes(`bayesgauge ${command}`)) {
      hints.unshift(`bayesgauge ${command} is “${title}”, under Read as`);
    }
  }
  if (hints.length === 0) return [];
  const text = hints.join("; ");
  return [element("p", { class: "hint" }, `On this page, ${text}.`)];
}
