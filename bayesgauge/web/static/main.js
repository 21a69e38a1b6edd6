// The four steps together. What the user has said lives here, in this tab alone.

import { AnswerStep } from "./answer.js";
import { listenForData } from "./bring.js";
import { byId, goTo, saveAs } from "./dom.js";
import { FormStep } from "./form.js";
import { ReadingStep } from "./reading.js";
import { ofTheTable } from "./roles.js";
import { removeUpload } from "./server.js";

const TYPING_PAUSE_MS = 700;

const state = {
  data: null,
  kind: "rr",
  reading: {}, // The reader's options. It is replaced, and never changed in place.
  readable: false, // Whether those lead to a study.
  asked: false, // Once the user has asked for the answer, it follows every change.
};
let typingPause = null;

const readingStep = new ReadingStep(state, changeReading);
const formStep = new FormStep(changeEntries, ask);
const answerStep = new AnswerStep({
  onAsk: ask,
  onCancel() {
    state.asked = false;
    answerStep.wait("Cancelled.", { canAsk: true });
    byId("ask").focus();
  },
  markFault: (name) => formStep.markFault(name),
});

function takeData(data, example) {
  const earlier = state.data;
  // A file of the same name is taken to be the same one, corrected. A paste has no name of its own.
  const corrected = earlier?.name === data.name && !data.file && !earlier.file;
  if (earlier) removeUpload(earlier.key);
  Object.assign(state, { data, asked: data.saved, readable: data.saved });
  document.title = `${data.name} – bayesgauge`;
  byId("see").hidden = byId("say").hidden = data.saved;
  byId("rest").hidden = false;
  byId("ahead").hidden = true;
  byId("download-data").hidden = !data.file;
  readingStep.clear();
  formStep.showStated({});
  answerStep.wait("", { canAsk: false });
  formStep.startOver(example?.entries ?? {});
  if (data.saved) updateAnswer();
  else changeReading(example?.reading ?? (corrected ? state.reading : {}), example?.kind);
  goTo(byId(data.saved ? "answer-title" : "see-title"));
}

async function changeReading(reading, kind = state.kind) {
  Object.assign(state, { reading, kind });
  document.querySelector(`[name="kind"][value="${kind}"]`).checked = true;
  byId("read-as").value = kind;
  formStep.showFor(kind);
  if (!state.data || state.data.saved) return;
  state.readable = false;
  updateAnswer();
  const account = await readingStep.read();
  if (!account) return;
  state.readable = account.studies > 0;
  formStep.showStated(account);
  updateAnswer();
}

function changeEntries(settled) {
  if (!state.asked) return;
  clearTimeout(typingPause);
  answerStep.outdate();
  typingPause = setTimeout(updateAnswer, settled ? 0 : TYPING_PAUSE_MS);
}

function ask() {
  const first = !state.asked;
  state.asked = true;
  updateAnswer();
  if (first) goTo(byId("answer-title"));
}

function updateAnswer() {
  clearTimeout(typingPause);
  const { data, kind, reading, readable, asked } = state;
  if (!readable) {
    answerStep.wait("The answer waits until a study has been read, in step 2.", { canAsk: false });
  } else if (!asked) {
    answerStep.wait("Check step 2, and enter what you know in step 3.", { canAsk: true });
  } else {
    answerStep.answer({ data: data.key, kind, reading, entries: formStep.entries() });
  }
}

listenForData(takeData, (field, file) => formStep.attach(field, file));
for (const choice of document.querySelectorAll('[name="kind"], #read-as')) {
  choice.addEventListener("change", () => changeReading(ofTheTable(state.reading), choice.value));
}
byId("download-data").addEventListener("click", () => saveAs(state.data.file, state.data.name));
formStep.showFor(state.kind);
