// Line icons on a grid of 16 by 16.
import { svg } from "./dom.js";

const ring = (/** @type {number} */ x, /** @type {number} */ y, /** @type {number} */ r) =>
  `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

const PATHS = {
  activity: "M1.5 8h3l2-5 3 10 2-5h3",
  alert: "M8 2 14.5 13.5h-13zM8 6.5v3M8 11.5v.1",
  check: "M3 8.5 6.5 12 13 4.5",
  chevron: "M6 3.5 10.5 8 6 12.5",
  close: "M4 4l8 8M12 4l-8 8",
  code: "M5 4.5 1.5 8 5 11.5M11 4.5 14.5 8 11 11.5M9.2 3 6.8 13",
  database: "M2.5 4c0-2.7 11-2.7 11 0s-11 2.7-11 0v8c0 2.7 11 2.7 11 0V4M2.5 8c0 2.7 11 2.7 11 0",
  download: "M8 2v8M4.5 7 8 10.5 11.5 7M2.5 13.5h11",
  edit: "M2.5 13.5l.7-3L11 2.7 13.3 5l-7.8 7.8zM9.5 4.2l2.3 2.3",
  external: "M9.5 2.5h4v4M13.5 2.5 7.5 8.5M11.5 9.5v4h-9v-9h4",
  fit: "M2.5 6V2.5H6M10 2.5h3.5V6M13.5 10v3.5H10M6 13.5H2.5V10",
  graph: `${ring(3.5, 12, 1.8)}${ring(12.5, 11, 1.8)}${ring(7.5, 3.5, 1.8)}M4.3 10.3l2.4-5.1M8.5 5l3 4.4`,
  history: `${ring(8, 8, 6)}M8 4.5V8l2.5 1.5`,
  layers: "M8 2l6.5 3.3L8 8.6 1.5 5.3zM1.5 8.3 8 11.6l6.5-3.3M1.5 11.2 8 14.5l6.5-3.3",
  leave: "M6.5 2.5h-4v11h4M10.5 5l3 3-3 3M13.5 8H6",
  link: "M6.5 9.5l3-3M7 4.5l1.3-1.3a3.1 3.1 0 0 1 4.5 4.5L11.5 9M9 11.5l-1.3 1.3a3.1 3.1 0 0 1-4.5-4.5L4.5 7",
  menu: "M2 4h12M2 8h12M2 12h12",
  metrics: "M3 13.5V9M8 13.5v-11M13 13.5V6",
  minus: "M3 8h10",
  play: "M4.5 2.5v11l8.5-5.5z",
  plus: "M3 8h10M8 3v10",
  save: "M4 2h8v12l-4-3-4 3z",
  search: `${ring(7, 7, 4.5)}M10.5 10.5 14 14`,
  settings: `M2 4.5h6M12 4.5h2M2 11.5h2M8 11.5h6${ring(10, 4.5, 2)}${ring(6, 11.5, 2)}`,
  shield: "M8 1.5l5.5 2v4c0 3.5-2.5 5.8-5.5 7-3-1.2-5.5-3.5-5.5-7v-4zM5.7 8l1.7 1.7 3-3.4",
  stop: "M4 4h8v8H4z",
  table: "M2 3h12v10H2zM2 6.5h12M6.5 6.5V13",
  theme: `${ring(8, 8, 6)}M8 2v12M8 5l3.5-1.7M8 8l5.3-2.6M8 11l6-3`,
  trash: "M2.5 4.5h11M6 4.5v-2h4v2M4 4.5l.6 9h6.8l.6-9",
  tree: "M2 3h7M4 3v10h3M4 8h3M9.5 8H14M9.5 13H14",
  upload: "M8 10.5v-8M4.5 5.5 8 2l3.5 3.5M2.5 13.5h11",
  users: `${ring(6, 5, 2.5)}M1.5 13.5c0-5 9-5 9 0M10.5 2.7a2.5 2.5 0 0 1 0 4.6M12.3 10c1.4.5 2.2 1.7 2.2 3.5`,
};

/** @typedef {keyof typeof PATHS} IconName */

/** @param {IconName} name */
export function icon(name) {
  return svg("svg", { class: "icon", viewBox: "0 0 16 16", "aria-hidden": true }, svg("path", { d: PATHS[name] }));
}
