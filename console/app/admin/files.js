// Choosing or dropping files, and sending them with their progress in view.
import { requestJson } from "../api/http.js";
import { upload } from "../api/upload.js";
import { iconButton } from "../ui/controls.js";
import { assign, fill, h } from "../ui/dom.js";
import { bytes, count } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { poll, toast } from "../ui/states.js";
/** @import { Process } from "./activity.js" */

/** Lets files be dropped on an element. @template {HTMLElement} T @param {T} element @param {(files: File[]) => void} onFiles */
export function takingFiles(element, onFiles) {
  /** @param {DragEvent} event */
  function ondrop(event) {
    event.preventDefault();
    element.classList.remove("dragged-over");
    const { items = [], files = [] } = event.dataTransfer ?? {};
    if ([...items].some((item) => item.webkitGetAsEntry()?.isDirectory))
      toast(new Error("Drop the files of a folder, or the folder as a zip file."));
    else if (files.length > 0) onFiles([...files]);
  }
  const ondragover = (/** @type {DragEvent} */ event) => (
    event.preventDefault(),
    element.classList.add("dragged-over")
  );
  return assign(element, { ondrop, ondragover, ondragleave: () => element.classList.remove("dragged-over") });
}

/** @param {string} text @param {(files: File[]) => void} onFiles */
export function dropZone(text, onFiles) {
  const onchange = () => {
    if (picker.files?.length) onFiles([...picker.files]);
    picker.value = "";
  };
  const picker = h("input", { type: "file", multiple: true, class: "unseen", onchange });
  const formats = h(
    "small",
    {},
    "Turtle, TriG, N-Triples, N-Quads, RDF/XML, JSON-LD and more, also compressed or zipped",
  );
  return takingFiles(h("label", { class: "drop" }, icon("upload"), h("strong", {}, text), formats, picker), onFiles);
}

/** The files of a form. */
export class FileList {
  /** @type {File[]} */
  files = [];
  #list = h("ul", { class: "files" });
  #progress = h("div", { class: "progress", role: "status" });

  /** @param {File[]} files @param {() => void} [onChange] */
  constructor(files, onChange) {
    // A file that was mended and chosen again replaces the old one.
    const isKept = (/** @type {File} */ old, /** @type {File[]} */ added) =>
      !added.some(({ name }) => name === old.name);
    const add = (/** @type {File[]} */ added) => (
      this.#show([...this.files.filter((it) => isKept(it, added)), ...added]),
      onChange?.()
    );
    this.element = h("div", { class: "stack tight" }, dropZone("Drop files here, or choose them", add), this.#list);
    this.progress = this.#progress;
    this.#show(files);
  }

  /** @param {File[]} files */
  #show(files) {
    this.files = files;
    const remove = (/** @type {File} */ file) =>
      iconButton("close", `Leave out ${file.name}`, () => this.#show(files.filter((it) => it !== file)));
    fill(
      this.#list,
      files.map((file) => h("li", {}, h("span", {}, file.name), h("small", {}, bytes(file.size)), remove(file))),
    );
  }

  /** @param {string} route @param {FormData} body @param {string} database @param {AbortSignal} signal */
  async send(route, body, database, signal) {
    const [bar, text, done] = [h("progress", { "aria-label": "Progress" }), h("small"), new AbortController()];
    let isSent = false;
    fill(this.#progress, bar, text).scrollIntoView({ block: "nearest" });
    poll(400, done.signal, async () => {
      /** @type {Process[]} */
      const processes = isSent ? await requestJson("GET", "/admin/processes").catch(() => []) : [];
      const load = processes.findLast((it) => it.db === database && it.statements > 0);
      if (load) fill(text, `Loading: ${count(load.statements, "statement")} read`);
    });
    try {
      return await upload(route, body, signal, (sent, total) => {
        isSent = sent === total;
        assign(bar, { max: total, value: isSent ? undefined : sent });
        fill(text, isSent ? "Loading…" : `Sending: ${bytes(sent)} of ${bytes(total)}`);
      });
    } finally {
      done.abort();
      fill(this.#progress);
    }
  }
}
