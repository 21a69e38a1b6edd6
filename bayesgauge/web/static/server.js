// Talking to the server: uploads, and jobs that show their progress and can be cancelled.

import { setup } from "./dom.js";

const TAB = `tabs/${setup.tab}/`;
const GONE =
  "bayesgauge does not answer. If its window was closed, run bayesgauge ui again, " +
  "and use the page that it opens.";
// A job that has been overtaken may run for this long, since to stop it costs a fresh worker.
const GRACE_MS = 2500;

/** Why the server did not do as asked. `field` names the entry at fault, if there is one. */
export class Refusal extends Error {
  constructor(message, field = null) {
    super(message);
    this.field = field;
  }
}

export async function request(address, options = {}) {
  const response = await fetch(address, options).catch(() => null);
  if (!response) throw new Refusal(GONE);
  if (response.ok) return response;
  if (response.headers.get("Content-Type") === "application/json") {
    const { error, field } = await response.json();
    throw new Refusal(error, field);
  }
  throw new Refusal(response.status === 403 ? await response.text() : GONE);
}

async function call(path, options) {
  return (await request(TAB + path, options)).json();
}

/** If this fails the server has gone, and there is nothing left to remove. */
function remove(path) {
  return fetch(TAB + path, { method: "DELETE", keepalive: true }).catch(() => null);
}

addEventListener("pagehide", (event) => {
  if (!event.persisted) remove("");
});

export async function upload(file) {
  if (file.size > setup.maxBytes) throw new Refusal(`${file.name}: ${setup.tooLarge}`);
  const body = await file.arrayBuffer().catch(() => {
    throw new Refusal(`${file.name} cannot be read. Choose a file, and not a folder.`);
  });
  return call(`uploads?name=${encodeURIComponent(file.name)}`, { method: "POST", body });
}

export function removeUpload(key) {
  remove(`uploads/${key}`);
}

export function removeJob(key) {
  return remove(`jobs/${key}`);
}

export function fetchCells(job, block) {
  return call(`jobs/${job}/cells?${new URLSearchParams(block)}`);
}

/** A place for one job at a time. A later job overtakes an earlier one. */
export class Runner {
  #meter;
  #turn = 0;
  #current = null;
  #clock = null;

  constructor(meter, onCancel = () => {}) {
    this.#meter = meter;
    meter.querySelector("button").addEventListener("click", () => {
      this.cancel();
      onCancel();
    });
  }

  /**
   * Resolve to the job's outcome, or to null if it was cancelled or overtaken. A document comes
   * as `blob`. An account comes with its `job`, which holds the cells until it is removed.
   */
  async run(order) {
    const turn = ++this.#turn;
    this.#showMeter();
    try {
      await this.#makeWay();
      if (turn !== this.#turn) return null;
      const started = call("jobs", {
        method: "POST",
        headers: { "Content-Type": "application/json" },
        body: JSON.stringify(order),
      });
      const finished = this.#follow(started, turn);
      this.#current = { started, finished, since: performance.now() };
      const outcome = await finished;
      if (turn === this.#turn && outcome.error) throw new Refusal(outcome.error);
      return turn === this.#turn ? outcome : null;
    } catch (error) {
      if (turn === this.#turn) throw error;
      return null;
    } finally {
      if (turn === this.#turn) this.#hideMeter();
    }
  }

  /** Stop the work now. */
  cancel() {
    this.#turn += 1;
    this.#hideMeter();
    return this.#stop(this.#current);
  }

  /** Ignore the work, and stop it unless it is nearly done. */
  abandon() {
    this.#turn += 1;
    this.#hideMeter();
    this.#makeWay();
  }

  async #makeWay() {
    const current = this.#current;
    if (!current) return;
    const left = GRACE_MS - (performance.now() - current.since);
    const graceOver = new Promise((resolve) => setTimeout(resolve, left));
    await Promise.race([current.finished.catch(() => null), graceOver]);
    await this.#stop(current);
  }

  async #stop(job) {
    if (!job || job !== this.#current) return;
    this.#current = null;
    const started = await job.started.catch(() => null);
    if (started) await removeJob(started.key);
  }

  async #follow(started, turn) {
    try {
      const { key } = await started;
      let outcome = await call(`jobs/${key}`);
      while (outcome.progress) {
        if (turn === this.#turn) this.#showProgress(outcome.progress);
        outcome = await call(`jobs/${key}`);
      }
      if (outcome.document && turn === this.#turn) {
        outcome.blob = await (await request(`${TAB}jobs/${key}/document`)).blob();
      }
      if (!outcome.account || turn !== this.#turn) removeJob(key);
      return { ...outcome, job: key };
    } finally {
      if (this.#current?.started === started) this.#current = null;
    }
  }

  #showMeter() {
    this.#clock = performance.now();
    this.#showProgress({ description: "Working", total: 0 });
    this.#meter.hidden = false;
  }

  #hideMeter() {
    this.#meter.hidden = true;
  }

  #showProgress({ description, done, total }) {
    const bar = this.#meter.querySelector("progress");
    const seconds = Math.floor((performance.now() - this.#clock) / 1000);
    let text = description;
    if (total > 0) {
      Object.assign(bar, { max: total, value: done });
      text += `: ${done.toLocaleString("en")} of ${total.toLocaleString("en")}`;
    } else {
      bar.removeAttribute("value");
    }
    this.#meter.querySelector("span").textContent = seconds > 1 ? `${text} (${seconds} s)` : text;
  }
}
