// A SPARQL editor: a plain text area, so that undo, input methods and screen readers work, over a coloured layer.
import { button } from "../ui/controls.js";
import { assign, fill, h, newId } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { sentence } from "../ui/states.js";
import { Completion } from "./completion.js";
import { Layer } from "./layer.js";
import { Suggestions } from "./suggestions.js";
import { tokenize } from "./tokens.js";
/** @import { Database, Problem } from "../api/database.js" */
/** @import { Span } from "./layer.js" */

/** How long typing must pause before the parser is asked, in milliseconds. */
const PAUSE = 350;

export class Editor {
  area = h("textarea", {
    "aria-label": "Query",
    wrap: "off",
    spellcheck: "false",
    autocapitalize: "off",
    "data-first": true,
  });
  #layer = new Layer();
  #verdict = h("div", { class: "verdict", id: newId(), role: "status" });
  #checking = new AbortController();
  #timer = 0;
  #database;
  #completion;

  /** @param {Database} database @param {(text: string) => void} onChange */
  constructor(database, onChange) {
    this.#database = database;
    this.suggestions = new Suggestions(database);
    this.#completion = new Completion(this, (offset) => this.#layer.placeOf(this.text, offset));
    assign(this.area, {
      "aria-describedby": this.#verdict.id,
      oninput: () => (this.#changed(), onChange(this.text)),
      onkeydown: (event) => event.isComposing || this.#completion.handle(event) || this.#handle(event),
    });
    this.area.addEventListener("input", (event) => this.#completion.follow(/** @type {InputEvent} */ (event)));
    const sheet = h("div", { class: "sheet" }, h("div", {}, this.#layer.element, this.area));
    sheet.addEventListener("wheel", () => this.#completion.close(), { passive: true });
    // The text area scrolls itself to the caret before the layer has grown; the sheet must do that instead.
    this.area.addEventListener("scroll", () => {
      sheet.scrollBy(this.area.scrollLeft, this.area.scrollTop);
      this.area.scrollTo(0, 0);
    });
    this.element = h("div", { class: "editor" }, sheet, this.#completion.element, this.#verdict);
  }

  get text() {
    return this.area.value;
  }

  set text(text) {
    this.area.value = text;
    this.#completion.close();
    this.#changed();
  }

  /** Types over a stretch, as one step of undo. @param {number} start @param {number} end @param {string} text */
  replace(start, end, text) {
    this.area.focus();
    this.area.setSelectionRange(start, end);
    if (document.execCommand("insertText", false, text)) return;
    this.area.setRangeText(text, start, end, "end");
    this.area.dispatchEvent(new InputEvent("input"));
  }

  /** @param {Problem | undefined} problem */
  mark(problem) {
    const span = problem && spanOf(this.text, problem);
    this.#layer.draw(this.text, span);
    assign(this.area, { "aria-invalid": Boolean(problem) });
    const visit = () => (this.area.setSelectionRange(span?.start ?? 0, span?.end ?? 0), this.area.focus());
    fill(
      this.#verdict,
      problem && [
        icon("alert"),
        span && button(`Line ${problem.line}, column ${problem.column}`, visit, { class: "link" }),
        h("span", { title: problem.hint }, sentence(problem.message)),
      ],
    );
  }

  #changed() {
    this.mark(undefined);
    clearTimeout(this.#timer);
    this.#checking.abort();
    const { signal } = (this.#checking = new AbortController());
    // A check that fails marks nothing; running the query tells why.
    const check = () => this.#database.check(this.text, signal).then((it) => signal.aborted || this.mark(it.problem));
    if (this.text.trim()) this.#timer = setTimeout(() => check().catch(() => {}), PAUSE);
  }

  /** Tab is left alone, so that it moves on. @param {KeyboardEvent} event */
  #handle(event) {
    const { selectionStart: start, selectionEnd: end, value } = this.area;
    const lineStart = start && value.lastIndexOf("\n", start - 1) + 1;
    const [before, isCommand] = [value.slice(lineStart, start), event.ctrlKey || event.metaKey];
    if (event.key === "Enter" && !isCommand) {
      this.replace(start, end, `\n${/^[ \t]*/.exec(before)?.[0]}${/\{\s*$/.test(before) ? "  " : ""}`);
    } else if (event.key === "}" && /^ {2,}$/.test(before)) {
      this.replace(start - 2, end, "}");
    } else if (event.key === "/" && isCommand) {
      const lineEnd = `${value}\n`.indexOf("\n", end > start ? end - 1 : end);
      const lines = value.slice(lineStart, lineEnd).split("\n");
      const isComment = lines.every((line) => /^\s*(#|$)/.test(line));
      const text = lines.map((line) => (isComment ? line.replace(/# ?/, "") : `# ${line}`)).join("\n");
      this.replace(lineStart, lineEnd, text);
      if (end > start) this.area.setSelectionRange(lineStart, lineStart + text.length);
    } else return;
    event.preventDefault();
  }
}

/** The token at a fault; at the end, the last one. @param {string} text @param {Problem} problem @returns {Span | undefined} */
function spanOf(text, { line, column }) {
  if (!line || !column) return undefined;
  const lines = text.split("\n");
  // The server counts characters, and JavaScript their halves.
  const within = [...(lines[line - 1] ?? "")].slice(0, column - 1).join("").length;
  const offset = lines.slice(0, line - 1).reduce((sum, it) => sum + it.length + 1, within);
  const start = Math.max(0, Math.min(offset, text.trimEnd().length - 1));
  const token = tokenize(text).findLast((it) => it.start <= start);
  if (token?.kind) return { start: token.start, end: token.start + token.text.length };
  return { start, end: start + (/^([\p{L}\d_]+|.)/u.exec(text.slice(start, start + 200))?.[0].length ?? 1) };
}
