// What is seen of the editor: the text in colour, with line numbers and the mark of a fault.
import { h } from "../ui/dom.js";
import { tokenize } from "./tokens.js";

/** @typedef {{ start: number, end: number }} Span */

export class Layer {
  element = h("div", { class: "layer", "aria-hidden": true });
  /** What each line was made from, so that only those that differ are made again. @type {string[]} */
  #drawn = [];

  /** @param {string} text @param {Span} [fault] */
  draw(text, fault) {
    /** The class and text of each piece of each line. @type {[string, string][][]} */
    const lines = [[]];
    for (const { kind, start, text: whole } of tokenize(text)) {
      const inner = fault ? [fault.start - start, fault.end - start].filter((at) => at > 0 && at < whole.length) : [];
      [0, ...inner].forEach((from, index) => {
        const isMarked = fault && start + from >= fault.start && start + from < fault.end;
        const name = [kind && `t-${kind}`, isMarked && "fault"].filter(Boolean).join(" ");
        whole
          .slice(from, inner[index])
          .split("\n")
          .forEach((piece, at) => (at ? lines.push([[name, piece]]) : lines[lines.length - 1].push([name, piece])));
      });
    }
    const [old, now] = [this.#drawn, lines.map((line) => JSON.stringify(line))];
    let [first, kept] = [0, 0];
    const most = Math.min(old.length, now.length);
    while (first < most && old[first] === now[first]) first++;
    while (first + kept < most && old.at(-1 - kept) === now.at(-1 - kept)) kept++;
    const children = [...this.element.children];
    children.slice(first, old.length - kept).forEach((line) => line.remove());
    for (const line of lines.slice(first, now.length - kept)) {
      const pieces = line.map(([name, piece]) => (name && piece ? h("span", { class: name }, piece) : piece));
      this.element.insertBefore(h("div", {}, pieces), children[old.length - kept] ?? null);
    }
    this.#drawn = now;
  }

  /** Where a character is on the screen. @param {string} text @param {number} offset */
  placeOf(text, offset) {
    const before = text.slice(0, offset).split("\n");
    const line = this.element.children[before.length - 1];
    const walker = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
    for (let [node, left] = [walker.nextNode(), before[before.length - 1].length]; node; node = walker.nextNode()) {
      const length = node.nodeValue?.length ?? 0;
      if (left <= length) {
        const range = document.createRange();
        range.setStart(node, left);
        return range.getBoundingClientRect();
      }
      left -= length;
    }
    return line.getBoundingClientRect();
  }
}
