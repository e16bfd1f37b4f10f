// Saving an answer as a file. The query runs again, so the file has every row, however many the table shows.
import { field, select } from "../ui/controls.js";
import { openForm } from "../ui/dialog.js";
import { saveAs } from "../ui/save.js";
/** @import { Database } from "../api/database.js" */
/** @import { Draft } from "./drafts.js" */

/** @typedef {[format: string, label: string, extension: string][]} Formats */

/** @type {Formats} */
const TABLES = [
  ["SPREADSHEET", "CSV for spreadsheets, in which no text is a formula", "csv"],
  ["CSV", "CSV", "csv"],
  ["TSV", "TSV", "tsv"],
  ["JSON", "JSON", "srj"],
  ["XML", "XML", "srx"],
];

/** Those that hold graphs. @type {Formats} */
export const DATASETS = [
  ["TRIG", "TriG", "trig"],
  ["NQUADS", "N-Quads", "nq"],
  ["JSONLD", "JSON-LD", "jsonld"],
];

/** @type {Formats} */
const GRAPHS = [["PRETTY_TURTLE", "Turtle", "ttl"], ["NTRIPLES", "N-Triples", "nt"], ...DATASETS];

/**
 * @param {string} name The file's, without an extension. @param {string} help @param {Formats} formats
 * @param {(format: string, signal: AbortSignal) => Promise<Response>} start
 */
export function offerDownload(name, help, formats, start) {
  const chooser = select(formats.map(([format, label]) => /** @type {const} */ ([format, label])));
  openForm({ title: "Download", action: "Download", fields: field("Format", chooser, help) }, async (signal) => {
    const [format, , extension] = formats[chooser.selectedIndex];
    await saveAs(await start(format, signal), `${name}.${extension}`);
  });
}

/** @param {Database} database @param {Draft} draft @param {{ isTable: boolean, hasGraphs: boolean }} rows */
export function downloadAnswer(database, draft, { isTable, hasGraphs }) {
  const help = "The query runs again, and the file has all of its answer.";
  offerDownload(draft.name, help, isTable ? TABLES : hasGraphs ? DATASETS : GRAPHS, (format, signal) => {
    const formats = isTable ? [format] : ["TSV", format];
    return database.query(draft.text, { ...draft, signal }, ...formats);
  });
}
