"use strict";
const { run, rows } = JSON.parse(document.getElementById("data").textContent);
const UNPRINTABLE = /[\u0000-\u0008\u000b-\u001f\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

// The only way into the page. Strings become text nodes, so nothing that a service said is ever parsed as markup.
function el(tag, attributes, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false) node.setAttribute(name, value);
  }
  for (const child of children.flat(3)) {
    if (child instanceof Node) node.append(child);
    else if (child || child === 0) node.append(visible(String(child)));
  }
  return node;
}

function visible(text) {
  return text.replace(UNPRINTABLE, (found) => "\\u" + found.charCodeAt(0).toString(16).padStart(4, "0"));
}

const slug = (word) => word.toLowerCase().replaceAll(" ", "-");
const badge = (word, kind = slug(word)) => el("span", { class: `badge ${kind}` }, word);
const code = (text) => el("code", {}, text);
const plural = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

function table(className, headings, bodyRows) {
  const cells = headings.map((each) => (each instanceof Node ? each : el("th", { scope: "col" }, each)));
  return el("table", { class: className }, el("thead", {}, el("tr", {}, cells)), el("tbody", {}, bodyRows));
}

function section(id, title, ...content) {
  return el("section", { id, "aria-labelledby": `${id}-title` }, el("h2", { id: `${id}-title` }, title), content);
}

function toggleTheme() {
  const root = document.documentElement;
  const isDark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = isDark ? "light" : "dark";
}

function showPage(headline, figures, sections) {
  const facts = [run.document, run.base_url, run.strategy, run.seed === null ? null : `seed ${run.seed}`];
  const shown = sections.filter(Boolean);
  document.title = `${run.title ?? headline} - petit-replay`;
  document.body.append(
    el("header", {},
      el("div", { class: "top" }, el("h1", {}, headline), el("button", { click: toggleTheme }, "Light / dark")),
      el("p", { class: "muted" }, [`petit-replay ${run.command}`, ...facts].filter(Boolean).join(" · ")),
      el("div", { class: "figures" }, figures.map(([value, label, kind]) =>
        el("div", { class: "card" }, el("strong", { class: value ? kind : "muted" }, value), label))),
      el("nav", { "aria-label": "Sections" }, shown.map((each) => el("a", { href: `#${each.id}` }, each.firstChild.textContent)))),
    el("main", {}, shown));
}
