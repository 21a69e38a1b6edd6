// Making elements. Strings always become text nodes, so nothing that a user wrote is markup.

export const setup = JSON.parse(document.getElementById("setup").textContent);

export function byId(id) {
  return document.getElementById(id);
}

export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

export function button(label, onClick, attributes = {}) {
  const made = element("button", { type: "button", ...attributes }, label);
  made.addEventListener("click", onClick);
  return made;
}

/** A box of the level "error", "question", "warning" or "note", which its first word says too. */
export function notice(level, heading, ...children) {
  const lead = heading ? [element("b", {}, heading), " "] : [];
  return element("div", { class: `notice ${level}` }, ...lead, ...children);
}

export function saveAs(blob, name) {
  const address = URL.createObjectURL(blob);
  element("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

export function goTo(heading) {
  heading.focus({ preventScroll: true });
  heading.closest("section").scrollIntoView({ block: "start" });
}
