// The stored data, one table for each collection.

import { choice, chooser, control, el, matching, path, pretty, showSome } from "./common.js";

const MOST_COLUMNS = 12;
const LONGEST_CELL = 80;
const { search, list, mark } = chooser(document.querySelector("#data .side"));
const detail = document.querySelector("#data .detail");
const rowSearch = el("input", { type: "search", "aria-label": "Find a row", placeholder: "Find a row" });
const [heading, columnRow, body] = [el("h2"), el("tr"), el("tbody")];
const table = el("div", { className: "scroll" }, el("table", {}, el("thead", {}, columnRow), body));
let collections = new Map();
let chosen = null;

export async function showData() {
  const state = await control("state");
  const settings = Object.entries(state.settings ?? {}).map(([name, value]) => [name, [value]]);
  const depth = ([name]) => name.split("/").length;
  collections = new Map([...Object.entries(state.collections), ...settings].sort((a, b) => depth(a) - depth(b)));
  const hadFocus = list.contains(document.activeElement);
  drawList();
  open(collections.has(chosen) ? chosen : collections.keys().next().value);
  if (hadFocus) list.querySelector("[aria-current=true]")?.focus();
}

function drawList() {
  showSome(list, matching([...collections.keys()], search, String), (name) => {
    const size = el("span", { className: "count" }, collections.get(name).length);
    return el("li", {}, choice(name, () => open(name), path(name), size));
  });
  mark(chosen);
}

function open(name) {
  if (name !== chosen) rowSearch.value = "";
  mark((chosen = name));
  if (!name) {
    const hint = "Nothing is stored yet. Send a request that creates something, or start the mock with --fill 20.";
    detail.replaceChildren(el("p", { className: "empty" }, hint));
    return;
  }
  heading.replaceChildren(path(name));
  if (!table.isConnected) detail.replaceChildren(el("div", { className: "bar" }, heading, rowSearch), table);
  drawRows();
}

function cell(value) {
  const text = typeof value === "string" ? value : (JSON.stringify(value) ?? "");
  const shown = text.length > LONGEST_CELL ? `${text.slice(0, LONGEST_CELL)}…` : text;
  return el("td", { className: typeof value === "string" ? "" : "literal" }, shown);
}

function drawRows() {
  const rows = collections.get(chosen);
  const columns = [...new Set(rows.slice(0, 100).flatMap(Object.keys))].slice(0, MOST_COLUMNS);
  const wide = (content) => el("tr", { className: "more" }, el("td", { colSpan: columns.length + 1 }, content));
  columnRow.replaceChildren(el("td"), ...columns.map((name) => el("th", { scope: "col" }, name)));
  const draw = (record) => {
    const whole = wide("");
    const onclick = () => {
      whole.firstChild.replaceChildren(el("pre", {}, pretty(record)));
      whole.isConnected ? whole.remove() : row.after(whole);
      button.setAttribute("aria-expanded", whole.isConnected);
    };
    const button = el("button", { type: "button", onclick, "aria-label": "Show as JSON", "aria-expanded": false }, "{ }");
    const cells = columns.map((name) => cell(Object.hasOwn(record, name) ? record[name] : undefined));
    const row = el("tr", {}, el("td", {}, button), cells);
    return row;
  };
  showSome(body, rowSearch.value ? matching(rows, rowSearch, (record) => JSON.stringify(record)) : rows, draw, wide);
}

search.oninput = drawList;
rowSearch.oninput = drawRows;
