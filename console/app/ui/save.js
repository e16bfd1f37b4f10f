// Handing things to the user: a file, or a text on the clipboard.
import { field, input } from "./controls.js";
import { openDialog } from "./dialog.js";
import { h } from "./dom.js";
import { toast } from "./states.js";

/** An answer that breaks off gives no file. @param {Response} response @param {string} name */
export async function saveAs(response, name) {
  const content = await response.blob().catch((error) => {
    throw error.name === "AbortError" ? error : new Error("The download broke off, so no file was saved.");
  });
  // With its own type, the address of an XML file could be opened as a page of this origin.
  const href = URL.createObjectURL(content.slice(0, content.size, "application/octet-stream"));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Shows a text to copy, and copies it where the browser allows that. @param {string} title @param {string} text */
export function offerCopy(title, text, help = "") {
  const box = input({ readonly: true, value: text });
  openDialog(title, field("Link", box, help));
  box.select();
  navigator.clipboard?.writeText(text).then(
    () => toast("The link is on the clipboard."),
    () => box.select(),
  );
}
