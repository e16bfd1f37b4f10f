// What the browser keeps between visits.
import { BASE } from "./http.js";

/** JSON values under a common name. Each has its own entry, so two windows do not overwrite each other's. */
export class Shelf {
  #prefix;

  /** @param {string[]} names */
  constructor(...names) {
    this.#prefix = JSON.stringify(["edgelore", BASE.pathname, ...names]);
  }

  /** @param {string} key @returns {any} */
  get(key) {
    try {
      return JSON.parse(localStorage.getItem(this.#prefix + key) ?? "null") ?? undefined;
    } catch {
      return undefined;
    }
  }

  /** @param {string} key @param {unknown} value @returns {boolean} Whether there was room. */
  set(key, value) {
    try {
      localStorage.setItem(this.#prefix + key, JSON.stringify(value));
      return true;
    } catch {
      return false;
    }
  }

  /** @param {string} key */
  remove(key) {
    localStorage.removeItem(this.#prefix + key);
  }

  keys() {
    const own = Object.keys(localStorage).filter((key) => key.startsWith(this.#prefix));
    return own.map((key) => key.slice(this.#prefix.length)).sort();
  }
}
