// Sending files. Only XMLHttpRequest tells how much has been sent.
import { address, refusal, usualHeaders } from "./http.js";

/** @typedef {{ added: number, removed: number, warnings?: string[] }} Report */

/**
 * The body that the routes for creating and changing take.
 * @param {object} root What to do. @param {File[]} [files] @param {string} [graph] The graph for all of them.
 */
export function parts(root, files = [], graph) {
  const listed = files.map((file, index) => ({ filename: file.name, part: `file-${index}`, context: graph }));
  const body = new FormData();
  body.append("root", JSON.stringify({ ...root, files: listed }));
  files.forEach((file, index) => body.append(listed[index].part, file));
  return body;
}

/**
 * @param {string} route @param {FormData} body @param {AbortSignal} signal
 * @param {(sent: number, total: number) => void} onProgress @returns {Promise<Report>}
 */
export function upload(route, body, signal, onProgress) {
  return new Promise((resolve, reject) => {
    const call = new XMLHttpRequest();
    call.open("POST", address(route));
    Object.entries(usualHeaders()).forEach(([name, value]) => call.setRequestHeader(name, value));
    call.upload.onprogress = ({ loaded, total }) => onProgress(loaded, total);
    call.onload = () => (call.status < 300 ? resolve(call.responseText) : reject(refusal(call.status, call.response)));
    call.onerror = () => reject(new Error("The upload broke off: a file is unreadable, or the server has gone."));
    call.onabort = () => reject(signal.reason);
    signal.addEventListener("abort", () => call.abort());
    call.send(body);
  }).then(JSON.parse);
}
