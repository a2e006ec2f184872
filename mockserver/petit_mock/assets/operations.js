// The list of operations, and a form to try each.

import { choice, chooser, control, el, headerLines, matching, method, parse, path, pretty } from "./common.js";
import { reporting, showSome, status } from "./common.js";
import { switchesFor } from "./faults.js";

const LONGEST_ANSWER = 200_000;
const OPTIONAL_SHOWN = 4;
const { search, list, mark } = chooser(document.querySelector("#operations .side"));
const detail = document.querySelector("#operations .detail");
let operations = [];
let basePath = "";
let chosen = null;

export async function showOperations(api) {
  const groups = Map.groupBy(api.operations, (operation) => operation.group);
  [operations, basePath] = [[...groups.values()].flat(), api.basePath];
  document.querySelector("#tab-operations .count").textContent = operations.length;
  draw();
  const operation = operations.find((each) => each.label === chosen) ?? operations[0];
  if (operation) await open(operation);
}

function draw() {
  const found = matching(operations, search, (each) => `${each.label} ${each.group} ${each.summary}`);
  showSome(list, found, (operation, before) => {
    const onclick = reporting(() => open(operation));
    const heading = operation.group !== before?.group && el("h3", {}, operation.group);
    return el("li", {}, heading, choice(operation.label, onclick, method(operation.method), path(operation.path)));
  });
  mark(chosen);
}

async function open(operation) {
  mark((chosen = operation.label));
  const about = await control(`page/operation?label=${encodeURIComponent(operation.label)}`);
  if (chosen !== operation.label) return;
  const heading = el("h2", {}, method(operation.method), path(operation.path));
  if (about.flaw) {
    detail.replaceChildren(heading, el("p", { className: "problem" }, about.flaw));
    return;
  }
  const switches = switchesFor(operation.label);
  const answer = el("div", { className: "answer", "aria-live": "polite" });
  detail.replaceChildren(
    heading,
    el("p", { className: "muted" }, operation.summary),
    form(operation, about, answer),
    answer,
    switches.length ? el("h3", {}, "Faults") : "",
    el("div", { className: "switches" }, switches),
  );
}

function form(operation, about, answer) {
  const fields = about.parameters.map((parameter) => ({ ...parameter, input: inputFor(parameter) }));
  const row = ({ name, input, required, in: place }) =>
    el("label", { className: "field" }, el("span", {}, name, el("small", {}, required ? `${place}, required` : place)), input);
  const optional = fields.filter((field) => !field.required);
  const folded = optional.length > OPTIONAL_SHOWN ? optional : [];
  const text = about.body && (about.body.text ?? JSON.stringify(about.body.json, null, 2));
  const rows = text && Math.min(14, text.split("\n").length + 1);
  const body = about.body && el("textarea", { value: text, rows: rows || 3, spellcheck: false });
  const statuses = about.statuses.map((code) => el("option", { value: code }, `Force ${code}`));
  const prefer = el("select", { "aria-label": "Answer" }, el("option", { value: "" }, "The usual answer"), statuses);
  const onsubmit = async (event) => {
    event.preventDefault();
    answer.replaceChildren(el("p", { className: "muted" }, "Waiting for the answer…"));
    try {
      const { url, headers, credentials } = addressed(operation, fields);
      if (prefer.value) headers.set("Prefer", `code=${prefer.value}`);
      if (body?.value) headers.set("Content-Type", about.body.type);
      // A text area turns CRLF into LF, which a multipart body does not allow.
      const sent = about.body?.type.startsWith("multipart/") ? body.value.replaceAll("\n", "\r\n") : body?.value;
      const options = { method: operation.method, headers, credentials, body: sent || undefined };
      answer.replaceChildren(...(await send(url, options)));
    } catch (error) {
      answer.replaceChildren(el("p", { className: "problem" }, `It could not be sent: ${error.message}`));
    }
    answer.scrollIntoView({ block: "nearest" });
  };
  const onkeydown = (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && event.currentTarget.requestSubmit();
  return el(
    "form",
    { onsubmit, onkeydown: (event) => void onkeydown(event) },
    fields.filter((field) => !folded.includes(field)).map(row),
    folded.length > 0 && el("details", {}, el("summary", {}, `${folded.length} optional parameters`), folded.map(row)),
    body && el("label", { className: "body" }, el("span", {}, "Body", el("small", {}, about.body.type.split(";")[0])), body),
    el("div", { className: "bar" }, el("button", { className: "primary", title: "Ctrl+Enter" }, "Send"), statuses.length > 0 && prefer),
  );
}

function inputFor({ value, choices, in: place }) {
  if (!choices.length) return el("input", { value, required: place === "path", spellcheck: false });
  const options = [...new Set(["", value, ...choices])];
  return el("select", {}, options.map((text) => el("option", { value: text, selected: text === value }, text)));
}

function addressed(operation, fields) {
  const [query, headers] = [new URLSearchParams(), new Headers()];
  let target = operation.path.split("#")[0];
  for (const { name, input: { value }, in: place, repeats } of fields.filter((field) => field.input.value)) {
    if (place === "path" && /^\.\.?$/.test(value)) throw new Error(`a browser takes "${value}" for a step in the path.`);
    if (place === "path") target = target.replaceAll(`{${name}}`, encodeURIComponent(value));
    else if (place === "query") for (const each of repeats ? value.split(",") : [value]) query.append(name, each);
    else if (place === "header") headers.set(name, value);
    else document.cookie = `${name}=${encodeURIComponent(value)}; path=/; max-age=5`;
  }
  const separator = query.size ? (target.includes("?") ? "&" : "?") : "";
  const credentials = fields.some((field) => field.in === "cookie" && field.input.value) ? "same-origin" : "omit";
  return { url: location.origin + basePath + target + separator + query, headers, credentials };
}

async function send(url, options) {
  const started = performance.now();
  // A redirect may lead to another host.
  const response = await fetch(url, { ...options, cache: "no-store", redirect: "manual" });
  if (response.type === "opaqueredirect") return [el("p", {}, "A redirect, which was not followed. See it under Requests.")];
  let text = await response.text();
  const facts = `${Math.round(performance.now() - started)} ms, ${response.headers.get("Content-Length") ?? 0} bytes`;
  if (text && response.headers.get("Content-Type")?.includes("json")) text = pretty(parse(text));
  return [
    el("details", {}, el("summary", {}, status(response.status), el("small", {}, facts)), headerLines([...response.headers])),
    text && el("pre", { tabIndex: 0 }, text.length > LONGEST_ANSWER ? `${text.slice(0, LONGEST_ANSWER)}\n…` : text),
  ];
}

search.oninput = draw;
