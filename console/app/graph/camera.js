// Panning and zooming a picture, by pointer, wheel, pinch and keys.
/** @import { Box, Point } from "./placement.js" */

const [FARTHEST, NEAREST] = [0.05, 3];
/** How far a pointer may move, in pixels, and still have clicked. */
const SLACK = 4;
/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export class Camera {
  #x = 0;
  #y = 0;
  #scale = 1;
  /** @type {Map<number, Point>} */
  #pointers = new Map();
  /** What the pointer holds, if not the picture itself. @type {((dx: number, dy: number) => void) | undefined} */
  held;
  #hasMoved = false;
  #frame;
  #scene;

  /** @param {SVGSVGElement} frame @param {SVGGElement} scene */
  constructor(frame, scene) {
    this.#frame = frame;
    this.#scene = scene;
    frame.addEventListener("pointerdown", ({ pointerId, clientX: x, clientY: y, button }) => {
      if (button === 0) this.#pointers.set(pointerId, { x, y });
      this.#hasMoved = false;
    });
    frame.addEventListener("pointermove", (event) => this.#drag(event));
    for (const name of /** @type {const} */ (["pointerup", "pointercancel", "pointerleave"])) {
      frame.addEventListener(name, ({ pointerId }) => (this.#pointers.delete(pointerId), (this.held = undefined)));
    }
    frame.addEventListener("click", (event) => this.#hasMoved && event.stopPropagation(), { capture: true });
    frame.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    frame.addEventListener("keydown", (event) => this.#press(event));
  }

  /** @param {number} factor @param {Point} [around] On the screen; else the middle. */
  zoom(factor, around) {
    const { left, top, width, height } = this.#frame.getBoundingClientRect();
    const [x, y] = around ? [around.x - left, around.y - top] : [width / 2, height / 2];
    const change = Math.min(NEAREST, Math.max(FARTHEST, this.#scale * factor)) / this.#scale;
    this.#scale *= change;
    this.#pan((x - this.#x) * (1 - change), (y - this.#y) * (1 - change));
  }

  /** Brings all boxes into view, or their middle if they would be smaller than `least`. @param {Box[]} boxes */
  fit(boxes, least = FARTHEST) {
    const { width, height } = this.#frame.getBoundingClientRect();
    if (boxes.length === 0 || width === 0) return;
    const xs = boxes.flatMap((box) => [box.x - box.width / 2, box.x + box.width / 2]);
    const ys = boxes.flatMap((box) => [box.y - box.height / 2, box.y + box.height / 2]);
    const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    this.#scale = Math.max(least, Math.min(1.1, (width - 100) / (right - left), (height - 40) / (bottom - top)));
    this.#centre({ x: (left + right) / 2, y: (top + bottom) / 2 });
  }

  /** Pans to a point if it is out of view. @param {Point} point */
  reveal(point) {
    const { width, height } = this.#frame.getBoundingClientRect();
    const [x, y] = [this.#x + point.x * this.#scale, this.#y + point.y * this.#scale];
    if (x < 0 || y < 0 || x > width || y > height) this.#centre(point);
  }

  /** @param {Point} point */
  #centre({ x, y }) {
    const { width, height } = this.#frame.getBoundingClientRect();
    this.#pan(width / 2 - x * this.#scale - this.#x, height / 2 - y * this.#scale - this.#y);
  }

  /** @param {number} dx @param {number} dy */
  #pan(dx, dy) {
    this.#x += dx;
    this.#y += dy;
    this.#scene.setAttribute("transform", `translate(${this.#x} ${this.#y}) scale(${this.#scale})`);
  }

  /** @param {PointerEvent} event */
  #drag({ pointerId, clientX: x, clientY: y }) {
    const was = this.#pointers.get(pointerId);
    if (!was || (!this.#hasMoved && Math.hypot(x - was.x, y - was.y) < SLACK)) return;
    this.#hasMoved = true;
    this.#frame.setPointerCapture(pointerId);
    this.#pointers.set(pointerId, { x, y });
    const other = [...this.#pointers].find(([id]) => id !== pointerId)?.[1];
    if (other)
      this.zoom(Math.hypot(x - other.x, y - other.y) / (Math.hypot(was.x - other.x, was.y - other.y) || 1), other);
    else if (this.held) this.held((x - was.x) / this.#scale, (y - was.y) / this.#scale);
    else this.#pan(x - was.x, y - was.y);
  }

  /** @param {WheelEvent} event */
  #wheel(event) {
    // A page that can scroll keeps the wheel until the picture has been clicked.
    const canScroll = document.documentElement.scrollHeight > innerHeight;
    if (canScroll && !event.ctrlKey && !this.#frame.contains(document.activeElement)) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    this.zoom(Math.exp(-pixels / 500), { x: event.clientX, y: event.clientY });
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in ARROWS) this.#pan(ARROWS[event.key][0] * 60, ARROWS[event.key][1] * 60);
    else if (["+", "=", "-"].includes(event.key)) this.zoom(event.key === "-" ? 0.8 : 1.25);
    else return;
    event.preventDefault();
  }
}
