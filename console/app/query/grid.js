// The table of results. Only the rows in view are elements; two empty rows stand for the others.
import { button } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { assign, fill, h } from "../ui/dom.js";
import { number } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { termView } from "../ui/term.js";
/** @import { Database } from "../api/database.js" */
/** @import { Rows } from "./rows.js" */

/** In pixels, as in the style sheet. */
const ROW_HEIGHT = 34;
/** Rows made beyond each edge: more cost time at each scroll, and fewer show gaps in a fast one. */
const MARGIN = 12;

export class Grid {
  #above = h("tr", { "aria-hidden": true });
  #below = h("tr", { "aria-hidden": true });
  #body = h("tbody", {}, this.#above, this.#below);
  #head = h("tr", { "aria-rowindex": 1 });
  #table = h("table", {}, h("thead", {}, this.#head), this.#body);
  element = h("div", { class: "grid", tabindex: 0, role: "region", "aria-label": "Rows" }, this.#table);
  /** The rows that are elements, by their place. @type {Map<number, HTMLElement>} */
  #drawn = new Map();
  /** @type {number[] | undefined} */
  #order;
  /** @type {{ column: number, sign: number } | undefined} */
  #sorting;
  #filter = "";
  #scrolled = 0;
  #database;
  #rows;

  /** @param {Database} database @param {Rows} rows */
  constructor(database, rows) {
    this.#database = database;
    this.#rows = rows;
    this.element.addEventListener("scroll", () => ((this.#scrolled = this.element.scrollTop), this.draw()));
    // An element forgets how far it was scrolled while it is off the page.
    new ResizeObserver(() => {
      if (this.element.isConnected && !this.element.scrollTop) this.element.scrollTop = this.#scrolled;
      requestAnimationFrame(() => this.draw());
    }).observe(this.element);
  }

  get length() {
    return this.#order?.length ?? this.#rows.length;
  }

  /** Sorts and filters all rows that have come. */
  arrange(filter = this.#filter) {
    const wasArranged = Boolean(this.#order);
    this.#filter = filter;
    this.#order =
      filter || this.#sorting ? this.#rows.arranged(this.#database.names, filter, this.#sorting) : undefined;
    if (wasArranged || this.#order) {
      this.#drawn.forEach((row) => row.remove());
      this.#drawn.clear();
      this.element.scrollTop = 0;
    }
    this.draw();
  }

  draw() {
    if (this.#head.children.length === 0) this.#drawHead();
    const top = this.element.isConnected ? this.element.scrollTop : this.#scrolled;
    const end = Math.min(this.length, Math.ceil((top + this.element.clientHeight) / ROW_HEIGHT) + MARGIN);
    const start = Math.min(end, Math.max(0, Math.floor(top / ROW_HEIGHT) - MARGIN));
    for (const [place, row] of this.#drawn) {
      if (place >= start && place < end) continue;
      if (row.contains(document.activeElement)) this.element.focus({ preventScroll: true });
      row.remove();
      this.#drawn.delete(place);
    }
    for (let [place, previous] = [start, /** @type {HTMLElement} */ (this.#above)]; place < end; place++) {
      const row = this.#drawn.get(place) ?? this.#row(place);
      if (!row.parentNode) previous.after(row);
      this.#drawn.set(place, (previous = row));
    }
    this.#above.style.height = `${start * ROW_HEIGHT}px`;
    this.#below.style.height = `${(this.length - end) * ROW_HEIGHT}px`;
    assign(this.#table, { "aria-rowcount": this.length + 1 });
  }

  /** The first rows decide the widths, so that scrolling does not move the columns. */
  #drawHead() {
    const sample = Array.from({ length: Math.min(50, this.#rows.length) }, (_, at) => this.#rows.at(at));
    const { names } = this.#database;
    let total = 9;
    const cells = this.#rows.columns.map((name, column) => {
      const lengths = sample.map(({ [column]: term }) => (term ? names.turtle(term).length : 0));
      const width = Math.min(60, Math.max(8, name.length + 3, ...lengths)) + 3;
      const cell = h(
        "th",
        { scope: "col" },
        button([name, icon("chevron")], () => this.#sort(column), { class: "quiet" }),
      );
      cell.style.width = `${width}ch`;
      total += width;
      return cell;
    });
    if (this.#rows.lines.length > 0)
      fill(this.#head, h("th", { scope: "col" }, h("span", { class: "unseen" }, "Row")), cells);
    this.#table.style.minWidth = `${total}ch`;
  }

  /** Up, then down, then as they came. @param {number} column */
  #sort(column) {
    const was = this.#sorting?.column === column ? this.#sorting.sign : 0;
    this.#sorting = was < 0 ? undefined : { column, sign: was ? -1 : 1 };
    const direction = this.#sorting && (was ? "descending" : "ascending");
    [...this.#head.children].forEach((cell, at) =>
      assign(cell, { "aria-sort": at === column + 1 ? direction : undefined }),
    );
    this.arrange();
  }

  /** @param {number} place */
  #row(place) {
    const index = this.#order?.[place] ?? place;
    const [terms, columns] = [this.#rows.at(index), this.#rows.columns];
    const view = (/** @type {number} */ column, /** @type {number} */ most) =>
      terms[column] && termView(this.#database, terms[column], most);
    const showWhole = () => {
      const pairs = columns.map((name, at) => [h("dt", {}, name), h("dd", {}, view(at, 1e6) ?? h("i", {}, "unbound"))]);
      openDialog(`Row ${number(index + 1)}`, h("dl", { class: "pairs" }, pairs)).dialog.classList.add("wide");
    };
    return h(
      "tr",
      { "aria-rowindex": place + 2 },
      h("th", { scope: "row" }, button(number(index + 1), showWhole, { class: "link", title: "Show the whole row" })),
      columns.map((_, at) => h("td", {}, view(at, 300))),
    );
  }
}
