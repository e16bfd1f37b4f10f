// Reading a long answer line by line, as it arrives.
import { ApiError } from "./http.js";

/** A string of 200 million characters is about all that a browser's tab should be asked to hold. */
const MOST_CHARACTERS = 200e6;
/** What the server writes before it breaks off an answer. A literal would have a closing quote. */
const BROKEN = /^"<ERROR> this answer is incomplete: (?=[^"]*$)/;

/**
 * Appends at most `most` lines to `lines`, and then hangs up, which stops the server's work.
 * @param {Response} response @param {string[]} lines @param {number} most @param {() => void} [onMore]
 * @returns {Promise<boolean>} Whether that was all.
 */
export async function readLines(response, lines, most, onMore) {
  if (!response.body) return true;
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let [rest, size] = ["", 0];
  for (;;) {
    const { done, value = "" } = await reader.read().catch((error) => {
      if (error.name === "AbortError") throw error;
      throw new ApiError("The answer broke off: the query failed or was killed, or the connection was lost.", 0);
    });
    const parts = value.split("\n");
    parts[0] = rest + parts[0];
    rest = done && parts[0] ? "" : (parts.pop() ?? "");
    size += value.length;
    for (const line of parts) {
      if (BROKEN.test(line)) throw new ApiError(`The answer is incomplete: ${line.replace(BROKEN, "")}`, 0);
      if (lines.length === most) return reader.cancel().then(() => false);
      lines.push(line);
    }
    if (done) return true;
    if (size > MOST_CHARACTERS) return reader.cancel().then(() => false);
    onMore?.();
  }
}
