// Step 3: limits, references, claims, history and the rest. Nothing that was typed is ever dropped.

import { button, byId, notice } from "./dom.js";
import { labelOf } from "./flags.js";
import { removeUpload, upload } from "./server.js";

const FORM = byId("form");
const LIMITS = ["lsl", "usl", "tolerance"];
const IN_WORDS = {
  lsl: "lower limit",
  usl: "upper limit",
  tolerance: "tolerance",
  reference: "reference",
  resolution: "step",
};

function inWords(values) {
  const stated = Object.keys(IN_WORDS).filter((name) => name in values);
  return stated.map((name) => `${IN_WORDS[name]} ${values[name]}`).join(", ");
}

export class FormStep {
  #onChange;
  #files = new Map(); // Uploads, by the name of their field.
  #ofExample = {};

  /** `onChange(settled)` is told whether the user has finished with the entry. */
  constructor(onChange, onSubmit) {
    this.#onChange = onChange;
    FORM.addEventListener("input", (event) => {
      if (event.target.name) onChange(event.target.type !== "text" && event.target.type !== "date");
    });
    FORM.addEventListener("submit", (event) => {
      event.preventDefault();
      onSubmit();
    });
    for (const field of FORM.querySelectorAll(".file-field")) {
      const input = field.querySelector("input");
      field.querySelector(".pick").addEventListener("click", () => input.click());
      field.querySelector(".remove").addEventListener("click", () => {
        this.#setFile(field, null);
        field.querySelector(".pick").focus();
        onChange(true);
      });
      input.addEventListener("change", () => {
        if (input.files.length) this.attach(field, input.files[0]);
        input.value = "";
      });
    }
  }

  /** The entries that this kind of study takes. Those of other kinds stay, unseen. */
  entries() {
    const entries = {};
    for (const control of FORM.querySelectorAll("label:not([hidden]) > [name]")) {
      const value = control.type === "checkbox" ? (control.checked ? "on" : "") : control.value;
      if (value) entries[control.name] = value;
    }
    for (const input of FORM.querySelectorAll(".file-field:not([hidden]) > input")) {
      const file = this.#files.get(input.dataset.file);
      if (file) entries[input.dataset.file] = file.key;
    }
    return entries;
  }

  showFor(kind) {
    for (const entry of FORM.querySelectorAll("[data-kinds]")) {
      entry.hidden = !entry.dataset.kinds.split(" ").includes(kind);
    }
    for (const group of FORM.querySelectorAll(".group")) {
      group.hidden = !group.querySelector("[data-kinds]:not([hidden])");
    }
  }

  /** Other data has come. An example's entries go with it, and the user's own are pointed out. */
  startOver(exampleEntries) {
    for (const [name, value] of Object.entries(this.#ofExample)) {
      if (FORM.elements[name].value === value) FORM.elements[name].value = "";
    }
    const typed = [...FORM.querySelectorAll("input[name]")].some((input) =>
      input.type === "checkbox" ? input.checked : input.value,
    );
    if (typed || this.#files.size > 0) {
      const clear = button("Clear them", () => this.#clear());
      const keep = button("They hold", () => this.#dropReminder());
      const text = "These entries were made for earlier data. Do they still hold? ";
      byId("carried-over").replaceChildren(notice("warning", "Check.", text, keep, " ", clear));
    } else {
      byId("carried-over").replaceChildren();
    }
    const isFree = ([name]) => !FORM.elements[name].value;
    const free = Object.entries(exampleEntries).filter(isFree);
    for (const [name, value] of free) FORM.elements[name].value = value;
    this.#ofExample = Object.fromEntries(free);
  }

  /** Offer the limits that the file states, and say what it states that counts by itself. */
  showStated({ offered = {}, used = {} }) {
    const boxes = [];
    if (Object.keys(offered).length > 0) {
      const use = button("Use these limits", () => {
        for (const name of LIMITS) FORM.elements[name].value = offered[name] ?? "";
        this.#onChange(true);
      });
      boxes.push(notice("note", "The file states:", `${inWords(offered)}. `, use));
    }
    if (Object.keys(used).length > 0) {
      const text = `${inWords(used)}. That counts, unless you enter something else.`;
      boxes.push(notice("note", "The file gives:", text));
    }
    byId("stated").replaceChildren(...boxes);
    for (const name of Object.keys(IN_WORDS)) {
      FORM.elements[name].placeholder = used[name] ?? FORM.elements[name].dataset.usual;
    }
  }

  /** Mark the entry at fault, or none. Return a button that leads to it, in a list. */
  markFault(name) {
    for (const control of FORM.querySelectorAll("[aria-invalid]")) {
      control.removeAttribute("aria-invalid");
    }
    const control = name && FORM.elements[name];
    if (!control) return [];
    control.setAttribute("aria-invalid", "true");
    control.closest("details")?.setAttribute("open", "");
    return [" ", button(`Go to ${labelOf(control)}`, () => control.focus())];
  }

  async attach(field, file) {
    field.querySelector(".notice")?.remove();
    try {
      this.#setFile(field, await upload(file));
      this.#onChange(true);
    } catch (error) {
      field.append(notice("error", "Not added.", error.message));
    }
  }

  #setFile(field, file) {
    const name = field.querySelector("input").dataset.file;
    if (this.#files.has(name)) removeUpload(this.#files.get(name).key);
    if (file) this.#files.set(name, file);
    else this.#files.delete(name);
    field.querySelector(".picked").textContent = file?.name ?? "";
    field.querySelector(".pick").textContent = file ? "Change" : "Add a file";
    field.querySelector(".remove").hidden = !file;
  }

  #clear() {
    FORM.reset();
    for (const [name, value] of Object.entries(this.#ofExample)) FORM.elements[name].value = value;
    for (const field of FORM.querySelectorAll(".file-field")) this.#setFile(field, null);
    this.#dropReminder();
    this.#onChange(true);
  }

  #dropReminder() {
    byId("carried-over").replaceChildren();
    byId("say").focus();
  }
}
