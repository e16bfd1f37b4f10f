// Requests to the server's public HTTP API, and their failures.

/** Where the server is. It is found from this file's address, so a proxy may serve it under any path. */
export const BASE = new URL("../..", import.meta.url);

/**
 * @typedef {object} Sending
 * @property {Record<string, string | undefined>} [parameters] Those of the address.
 * @property {Record<string, string | undefined>} [form]
 * @property {unknown} [json]
 * @property {BodyInit} [body]
 * @property {Record<string, string>} [headers]
 * @property {AbortSignal} [signal]
 */

export class ApiError extends Error {
  /** @param {string} message @param {number} status Zero if there was no answer. @param {string} [kind] */
  constructor(message, status, kind) {
    super(message);
    this.status = status;
    this.kind = kind;
  }
}

/** The bearer token, and what to do once the server no longer takes it. */
export const credentials = { token: "", onRefused: () => {} };

/**
 * A route, with each value as one segment.
 * @param {TemplateStringsArray} parts @param {string[]} values
 */
export function path(parts, ...values) {
  // A browser would resolve these, even when they are percent-encoded, and so call another route.
  const dots = values.find((value) => /^\.{0,2}$/.test(value));
  if (dots !== undefined) throw new Error(`A browser cannot send the name "${dots}"; use the command line.`);
  return String.raw(parts, ...values.map(encodeURIComponent));
}

/** @param {Record<string, string | undefined>} values */
export function encode(values) {
  return new URLSearchParams(Object.entries(values).flatMap(([name, it]) => (it === undefined ? [] : [[name, it]])));
}

/** @param {string} route @param {Sending["parameters"]} [parameters] */
export function address(route, parameters = {}) {
  return Object.assign(new URL(`.${route}`, BASE), { search: encode(parameters).toString() });
}

/** The first tells the server not to make the browser ask for a password. @returns {Record<string, string>} */
export function usualHeaders() {
  const bearer = credentials.token && { authorization: `Bearer ${credentials.token}` };
  return { "x-requested-with": "XMLHttpRequest", accept: "application/json", ...bearer };
}

/** The error for an answer that is no success. @param {number} status @param {string} body */
export function refusal(status, body) {
  if (status === 401 && credentials.token) credentials.onRefused();
  if (status === 0) return new ApiError("The server does not answer. Check that it is running.", 0);
  try {
    const { message, kind } = JSON.parse(body);
    if (typeof message === "string") return new ApiError(message, status, kind);
  } catch {
    // A proxy's page says nothing that the status does not.
  }
  return new ApiError(`The server answered with the status ${status}.`, status);
}

/** @param {string} method @param {string} route @param {Sending} [sending] */
export async function request(method, route, { parameters, form, json, body, headers, signal } = {}) {
  const type = json === undefined ? undefined : { "content-type": "application/json" };
  const response = await fetch(address(route, parameters), {
    method,
    headers: { ...usualHeaders(), ...type, ...headers },
    body: form ? encode(form) : type ? JSON.stringify(json) : body,
    cache: "no-store",
    signal,
  }).catch((error) => Promise.reject(signal?.aborted ? error : refusal(0, "")));
  if (!response.ok) throw refusal(response.status, await response.text());
  return response;
}

/** @param {string} method @param {string} route @param {Sending} [sending] @returns {Promise<any>} */
export async function requestJson(method, route, sending) {
  return (await request(method, route, sending)).json();
}

/** @param {string} method @param {string} route @param {Sending} [sending] */
export async function requestText(method, route, sending) {
  return (await request(method, route, { ...sending, headers: { accept: "*/*", ...sending?.headers } })).text();
}

/** For `catch`: nothing where the user lacks the permission, and any other failure again. @param {unknown} error */
export function unlessForbidden(error) {
  if (error instanceof ApiError && [401, 403].includes(error.status)) return undefined;
  throw error;
}
