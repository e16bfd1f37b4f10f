// The pages' addresses. They are in the fragment, which a browser does not send, so a shared query is in no log.
import { BASE, encode } from "../api/http.js";

/** @typedef {{ database?: string, page: string, parameters: URLSearchParams }} Place */

/** @param {string} database @param {string} page @param {Record<string, string | undefined>} [parameters] */
export function pageOf(database, page, parameters = {}) {
  const rest = encode(parameters).toString();
  return `#/db/${encodeURIComponent(database)}/${page}${rest && `?${rest}`}`;
}

/** @returns {Place} */
export function currentPlace() {
  const [, route = "", rest = ""] = /^#\/([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  const [first, database, page = "query"] = route.split("/");
  const parameters = new URLSearchParams(rest);
  if (first === "db" && database) return { database, page, parameters };
  const inPath = location.pathname.slice(BASE.pathname.length);
  return !first && inPath ? { database: inPath, page, parameters } : { page: first, parameters };
}

/** Goes to a page, or shows it anew if it is the current one. @param {string} address */
export function go(address = location.hash) {
  if (address === location.hash) dispatchEvent(new HashChangeEvent("hashchange"));
  else location.hash = address;
}

/** Changes the address without showing anything else. @param {string} address */
export function rewrite(address) {
  history.replaceState(null, "", address);
}
