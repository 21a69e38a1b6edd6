// Step 1: a file, pasted cells or an example.

import { byId, notice, setup } from "./dom.js";
import { removeUpload, request, upload } from "./server.js";

const MOST_CHARACTERS_SHOWN = 200_000; // A text box is slow with more.

/**
 * Call `onData(data, example)` with each upload. Its `file` is kept if the user has no copy of it.
 * A file that is dropped on a field of the form goes to `onAttach(field, file)` instead.
 */
export function listenForData(onData, onAttach) {
  let turn = 0;

  async function bring(getFile, { example = null, isUsersFile = false } = {}) {
    const thisTurn = ++turn;
    byId("bring-error").replaceChildren();
    try {
      const file = await getFile();
      const data = await upload(file);
      if (thisTurn === turn) onData({ ...data, file: isUsersFile ? null : file }, example);
      else removeUpload(data.key);
    } catch (error) {
      refuse(error.message);
    }
  }

  function refuse(message) {
    byId("bring-error").replaceChildren(notice("error", "Not taken.", message));
    byId("bring-error").scrollIntoView({ block: "nearest" });
  }

  function bringFile(file) {
    bring(() => file, { isUsersFile: true });
  }

  function bringText(text) {
    byId("read-pasted").hidden = true;
    if (!text.trim())
      return refuse("There are no cells in that. Copy them in the spreadsheet first.");
    bring(() => new File([text], "pasted.txt"));
  }

  byId("choose").addEventListener("click", () => byId("file").click());
  byId("file").addEventListener("change", ({ target }) => {
    if (target.files.length) bringFile(target.files[0]);
    target.value = ""; // so that the same file can be chosen again, once it is corrected
  });

  addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    const { files } = event.dataTransfer;
    document.body.classList.remove("dropping");
    if (files.length === 0) return;
    event.preventDefault();
    const field = event.target.closest?.(".file-field");
    if (files.length > 1)
      refuse("That is several files. Drop the study alone; history goes in step 3.");
    else if (field) onAttach(field, files[0]);
    else bringFile(files[0]);
  });

  const box = byId("pasted");
  addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain");
    const isTable = text.trim().includes("\n");
    // Part of a line in the box is a correction, and anywhere else it is no table.
    if (!isTable && !(event.target === box && !box.value)) return;
    if (event.target !== box && event.target.closest?.("input")) return;
    event.preventDefault();
    box.value = text.length > MOST_CHARACTERS_SHOWN ? "" : text;
    bringText(text);
  });
  box.addEventListener("input", () => (byId("read-pasted").hidden = false));
  byId("read-pasted").addEventListener("click", () => bringText(box.value));

  for (const control of document.querySelectorAll("[data-example]")) {
    const example = setup.examples[control.dataset.example];
    const getFile = async () => {
      const response = await request(`examples/${example.file}`);
      return new File([await response.blob()], example.file);
    };
    control.addEventListener("click", () => bring(getFile, { example }));
  }
}
