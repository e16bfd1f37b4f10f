// The workspace's tabs and its history of runs, as the browser keeps them for one user and database.
import { session } from "../api/session.js";
import { Shelf } from "../api/storage.js";

/**
 * @typedef {{ text: string, reasoning: boolean, name?: string, at?: string }} Wording
 * @typedef {Wording & { id: string, name: string }} Draft
 * @typedef {Wording & { time: number, outcome: string }} Past
 */

const MOST_RUNS = 100;
/** A longer text would push many others out of the browser's few megabytes. */
const LONGEST_REMEMBERED = 20_000;

export class Drafts {
  #tabs;
  #shelf;
  /** Those whose text was typed in this window. @type {WeakSet<Draft>} */
  #typed = new WeakSet();

  /** @param {string} database */
  constructor(database) {
    this.#tabs = new Shelf(session.user, database, "tabs");
    this.#shelf = new Shelf(session.user, database);
    /** @type {Draft[]} */
    this.open = this.#tabs.keys().flatMap((id) => {
      const kept = this.#tabs.get(id);
      return typeof kept?.text === "string" ? [{ ...kept, id }] : [];
    });
    // Another window starts with the same tabs. If it writes over what was typed here, that is kept as one more tab.
    addEventListener("storage", () => {
      for (const draft of this.open.filter((it) => this.#typed.has(it))) {
        const kept = this.#tabs.get(draft.id);
        if (kept && kept.text !== draft.text) this.keep(Object.assign(draft, { id: this.#newId() }));
      }
    });
  }

  /** The one that was last in front. */
  get front() {
    return this.open.find(({ id }) => id === this.#shelf.get("front")) ?? this.open.at(-1);
  }

  /** @param {Draft} draft */
  bringForward(draft) {
    this.#shelf.set("front", draft.id);
  }

  /** @param {Wording} wording */
  add({ text, reasoning, name, at }) {
    const taken = this.open.map((draft) => Number(/^Untitled (\d+)$/.exec(draft.name)?.[1] ?? 0));
    const id = this.#newId();
    const draft = { id, text, reasoning, at, name: name || `Untitled ${Math.max(0, ...taken) + 1}` };
    this.open.push(draft);
    this.keep(draft);
    return draft;
  }

  /** They sort as the tabs were opened. */
  #newId() {
    return String(
      Math.max(
        Date.now(),
        ...this.#tabs.keys().map((id) => Number(id) + 1),
        ...this.open.map(({ id }) => Number(id) + 1),
      ),
    );
  }

  /** Whether the browser had room. @param {Draft} draft */
  keep(draft) {
    if (this.#tabs.get(draft.id)?.text !== draft.text) this.#typed.add(draft);
    return this.#tabs.set(draft.id, draft);
  }

  /** Its text stays in the history. @param {Draft} draft */
  close(draft) {
    if (draft.text.trim() && !this.history.some(({ text }) => text === draft.text)) this.remember(draft, "Closed");
    this.open = this.open.filter((other) => other !== draft);
    this.#tabs.remove(draft.id);
  }

  /** The newest first. @returns {Past[]} */
  get history() {
    return this.#shelf.get("history") ?? [];
  }

  /** @param {Wording} wording @param {string} outcome */
  remember({ text, reasoning, at }, outcome) {
    if (text.length > LONGEST_REMEMBERED) return;
    const others = this.history.filter((past) => past.text !== text || past.reasoning !== reasoning);
    this.#shelf.set("history", [{ text, reasoning, at, outcome, time: Date.now() }, ...others].slice(0, MOST_RUNS));
  }

  forgetHistory() {
    this.#shelf.remove("history");
  }
}
