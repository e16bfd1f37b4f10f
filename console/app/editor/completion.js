// The list of suggestions under the caret.
import { assign, fill, h, newId } from "../ui/dom.js";
/** @import { Editor } from "./editor.js" */
/** @import { Offer } from "./suggestions.js" */

export class Completion {
  element = h("ul", { class: "completion", role: "listbox", "aria-label": "Suggestions", id: newId(), hidden: true });
  /** @type {Offer | undefined} */
  #offer;
  /** Until the user chooses one, Enter starts a new line. */
  #chosen = -1;
  #editor;
  #placeOf;

  /** @param {Editor} editor @param {(offset: number) => DOMRect} placeOf */
  constructor(editor, placeOf) {
    this.#editor = editor;
    this.#placeOf = placeOf;
    const close = () => this.close();
    assign(editor.area, { "aria-autocomplete": "list", onblur: close, onpointerdown: close });
    assign(this.element, { onmousedown: (event) => event.preventDefault() });
  }

  close() {
    this.#offer = undefined;
    this.element.hidden = true;
    assign(this.#editor.area, { "aria-controls": undefined, "aria-activedescendant": undefined });
  }

  /** @param {InputEvent} event */
  follow({ inputType, data }) {
    const isTyping = inputType === "insertText" && data?.length === 1;
    if (isTyping || (this.#offer && inputType === "deleteContentBackward")) this.#open(false);
    else this.close();
  }

  /** Whether the key was one of the list's. @param {KeyboardEvent} event */
  handle(event) {
    const { key } = event;
    const [size, isPlain] = [this.#offer?.items.length, !(event.ctrlKey || event.metaKey || event.shiftKey)];
    if (key === " " && event.ctrlKey) this.#open(true);
    else if (!size) return false;
    else if (key === "ArrowDown") this.#choose((this.#chosen + 1) % size);
    else if (key === "ArrowUp") this.#choose((Math.max(0, this.#chosen) + size - 1) % size);
    else if (isPlain && (key === "Tab" || (key === "Enter" && this.#chosen >= 0)))
      this.#take(Math.max(0, this.#chosen));
    else if (key === "Escape") this.close();
    else {
      if (/^(Arrow|Page|Home|End|Enter)/.test(key)) this.close();
      return false;
    }
    event.preventDefault();
    return true;
  }

  /** @param {boolean} isAskedFor */
  #open(isAskedFor) {
    const { area, suggestions, text } = this.#editor;
    const caret = area.selectionEnd;
    const isStill = () => document.activeElement === area && area.value === text && area.selectionEnd === caret;
    suggestions.learn()?.then(() => isStill() && this.#open(isAskedFor));
    const offer = suggestions.at(text, caret, isAskedFor);
    if (!offer?.items.length) return this.close();
    this.#offer = offer;
    const options = offer.items.map(({ text, kind }, at) => {
      const attributes = { role: "option", id: `${this.element.id}-${at}`, onclick: () => this.#take(at) };
      return h("li", attributes, h("span", {}, text), h("small", {}, kind));
    });
    fill(this.element, options).hidden = false;
    assign(area, { "aria-controls": this.element.id });
    const [place, frame] = [this.#placeOf(offer.start), this.#editor.element.getBoundingClientRect()];
    const left = `clamp(0px, ${place.left - frame.left - 10}px, 100% - ${this.element.offsetWidth + 1}px)`;
    Object.assign(this.element.style, { left, top: `${place.bottom - frame.top + 4}px` });
    this.#choose(isAskedFor ? 0 : -1);
  }

  /** @param {number} index */
  #choose(index) {
    this.#chosen = index;
    [...this.element.children].forEach((option, at) => assign(option, { "aria-selected": at === index }));
    assign(this.#editor.area, { "aria-activedescendant": this.element.children[index]?.id });
  }

  /** @param {number} index */
  #take(index) {
    if (!this.#offer) return;
    const { start, end, items } = this.#offer;
    this.#editor.replace(start, end, items[index].text);
    this.close();
    if (items[index].text.endsWith(":")) this.#open(false);
  }
}
