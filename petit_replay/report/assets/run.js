const PAGE_SIZE = 100;
const MOST_CARDS = 50;
const MOST_BARS = 200;
const SEVERITY = { OK: 0, INCONCLUSIVE: 1, "NOT OK": 2 };
const ROLES = { setup: "set-up", probe: "probe", cleanup: "clean-up" };

// Indents JSON text without parsing it, which would round long ids.
function indented(text) {
  if (!/^[[{]/.test(text) || text.length < 70) return text;
  let depth = 0;
  const newline = () => "\n" + "  ".repeat(Math.min(Math.max(depth, 0), 20));
  return text.replace(/"(?:[^"\\]|\\.)*"|\[\]|\{\}|[[\]{}]|[,:] ?/g, (token) => {
    if (token === "{" || token === "[") return depth++, token + newline();
    if (token === "}" || token === "]") return depth--, newline() + token;
    return token[0] === "," ? "," + newline() : token[0] === ":" ? ": " : token;
  });
}

const block = (text) => el("pre", { tabindex: text.length > 400 ? 0 : false }, text);
const pathOf = (url) => (run.base_url && url.startsWith(run.base_url) ? url.slice(run.base_url.length) : url);

function lazyDetails(attributes, summary, content) {
  const details = el("details", attributes, el("summary", {}, summary));
  const fill = () => details.childElementCount === 1 && details.append(el("div", {}, content()));
  details.addEventListener("toggle", fill);
  if (attributes.open) fill();
  return details;
}

function findingView(finding) {
  const kind = `${finding.inferred ? "inferred " : ""}${run.clauses[finding.clause]}`;
  const values = Object.entries(finding.values ?? {});
  const cells = (...texts) => el("tr", {}, texts.map((text) => el("td", {}, code(text))));
  return [
    el("h4", {}, `${finding.truth === false ? "False" : "Unknown"} ${kind}`, finding.inferred && [`: ${finding.inferred} `, code(finding.promise)]),
    finding.sentence && el("p", {}, finding.sentence),
    block(finding.formula),
    finding.reason && el("p", {}, finding.reason),
    values.length > 0 && table("values", ["Term", "Value"], values.map((pair) => cells(...pair))),
    finding.diff && table("values", ["Differs at", "Left side", "Right side"], finding.diff.map((each) => cells(each.path, each.left, each.right))),
  ];
}

function readsView(title, reads) {
  const view = (read) => lazyDetails({}, code(`GET ${pathOf(read.url)} → ${read.status ?? read.error}`), () => block(indented(read.response_body ?? "(no body)")));
  return reads.length > 0 && el("div", {}, el("h4", {}, title), reads.map(view));
}

function stepView(step) {
  const traffic = step.traffic;
  const body = (title, text) => el("div", {}, el("h4", {}, title), block(indented(text ?? "(no body)")));
  return [
    step.reason && el("p", {}, step.reason[0].toUpperCase() + step.reason.slice(1)),
    step.warnings.map((warning) => el("p", { class: "inconclusive" }, `Warning: ${warning}`)),
    step.findings.map(findingView),
    step.findings.some((each) => each.inferred && step.failed.includes(each.formula)) && el("p", { class: "muted" }, run.hint),
    traffic && el("div", { class: "sides" },
      body(`Request: ${traffic.method} ${pathOf(traffic.url)}`, traffic.request_body),
      body(`Response: ${traffic.status ?? traffic.error}`, traffic.response_body)),
    el("div", { class: "sides" }, readsView("Reads before", step.before), readsView("Reads after", step.after)),
    step.curl && [el("h4", {}, "To send it again"), block(step.curl)],
  ];
}

function stepSummary(step, extra) {
  const facts = [`step ${step.step}`, step.recording, ROLES[step.role], step.status && `answered ${step.status}`, extra];
  return [badge(step.verdict), code(step.operation), el("span", { class: "muted" }, "  " + facts.filter(Boolean).join(" · "))];
}

// One card for each different doubt; its repeats are counted, and stand among the steps.
function doubtCards(steps) {
  const groups = new Map();
  for (const step of steps) {
    const key = [step.operation, step.verdict, step.status, ...step.warnings.map((each) => each.replace(/\[\d+\]/g, ""))].join("\n");
    groups.has(key) ? groups.get(key).push(step) : groups.set(key, [step]);
  }
  const cards = [...groups.values()].slice(0, MOST_CARDS).map(([first, ...repeats]) =>
    lazyDetails({ class: "card doubt" },
      stepSummary(first, repeats.length > 0 && `${repeats.length} more like it`), () => stepView(first)));
  return [cards, groups.size > MOST_CARDS && el("p", {}, `${groups.size - MOST_CARDS} more kinds are among the steps.`)];
}

const stepList = (() => {
  const choice = (label, options) => el("select", { "aria-label": label, input: () => filter() },
    el("option", { value: "" }, `Any ${label.toLowerCase()}`), options.map((each) => el("option", { value: each }, each)));
  const verdict = choice("Verdict", Object.keys(SEVERITY));
  const operation = choice("Operation", run.operations.map((each) => each.operation));
  const search = el("input", { type: "search", "aria-label": "Search steps", placeholder: "URL, status or formula", input: () => filter() });
  const setup = el("input", { type: "checkbox", checked: true, input: () => filter() });
  const list = el("div", { class: "card scroll" });
  const status = el("span", { role: "status", class: "muted" });
  const back = el("button", { click: () => show(start - PAGE_SIZE) }, "Previous");
  const onward = el("button", { click: () => show(start + PAGE_SIZE) }, "Next");
  let matching = rows;
  let start = 0;

  function filter() {
    const text = search.value.toLowerCase();
    matching = rows.filter((step) =>
      (!verdict.value || step.verdict === verdict.value) && (!operation.value || step.operation === operation.value) &&
      (setup.checked || step.role !== "setup") &&
      (!text || [step.operation, step.url, step.status, step.reason, ...step.failed].join(" ").toLowerCase().includes(text)));
    show(0);
  }

  function show(from) {
    start = from;
    const page = matching.slice(start, start + PAGE_SIZE);
    list.replaceChildren(...page.map((step) => lazyDetails({ class: "step" }, stepSummary(step, step.url), () => stepView(step))));
    status.textContent = page.length ? `${start + 1} to ${start + page.length} of ${plural(matching.length, "step")}` : "No step matches";
    back.disabled = start === 0;
    onward.disabled = start + PAGE_SIZE >= matching.length;
  }

  function reveal(index) {
    verdict.value = operation.value = search.value = "";
    setup.checked = true;
    matching = rows;
    show(index - (index % PAGE_SIZE));
    list.children[index % PAGE_SIZE].open = true;
    list.children[index % PAGE_SIZE].firstChild.focus();
  }

  show(0);
  const controls = el("div", { class: "bar" }, verdict, operation, search, el("label", {}, setup, " Set-up steps"), back, onward, status);
  return { view: [controls, list], reveal };
})();

function timeline() {
  const size = Math.ceil(rows.length / MOST_BARS);
  const bars = [];
  for (let first = 0; first < rows.length; first += size) {
    let worst = first;
    for (let index = first; index < Math.min(first + size, rows.length); index++) {
      if (SEVERITY[rows[index].verdict] > SEVERITY[rows[worst].verdict]) worst = index;
    }
    const label = `Step ${rows[worst].step}: ${rows[worst].operation}, ${rows[worst].verdict}`;
    bars.push(el("button", { class: slug(rows[worst].verdict), title: label, "aria-label": label, tabindex: first ? -1 : 0, click: () => stepList.reveal(worst) }));
  }
  const move = (event) => ({
    ArrowLeft: event.target.previousSibling, ArrowRight: event.target.nextSibling, Home: bars[0], End: bars.at(-1),
  })[event.key]?.focus();
  const each = size === 1 ? "Each bar is a step" : `Each bar is the worst of ${size} steps`;
  return [
    el("div", { class: "card timeline", role: "toolbar", "aria-label": "Timeline", keydown: move }, bars),
    el("p", { class: "muted" }, `${each}, in order: tall for NOT OK, middle for INCONCLUSIVE, short for OK. Arrow keys move; Enter opens.`),
  ];
}

function operationsTable() {
  const undecided = new Map();
  for (const each of run.contracts) {
    if (!each.true && !each.false && !each.partly && each.clause !== "x-may-refuse") undecided.set(each.owner, [...(undecided.get(each.owner) ?? []), each]);
  }
  const neverDecided = (owner) => undecided.has(owner) && lazyDetails({}, plural(undecided.get(owner).length, "contract"), () =>
    undecided.get(owner).map((each) => [el("h4", {}, `${run.clauses[each.clause]}: ${each.unknown ? `unknown ${plural(each.unknown, "time")}` : "never reached"}`), block(each.formula)]));
  const paths = (totals, pattern, kind) => [...new Set([...totals.declared, ...Object.keys(totals.statuses)])].filter((status) => pattern.test(status)).sort()
    .map((status) => (totals.statuses[status] ? badge(`${status} ×${totals.statuses[status]}`, status[0] === "5" ? "not-ok" : kind) : status[0] !== "5" && badge(status, "unreached")));
  const verification = (totals) => totals.verified !== null && [
    badge(totals.verified ? "verified" : "not verified", totals.verified ? "ok" : "inconclusive"),
    totals.verified && totals.not_compared.length > 0 && el("p", { class: "muted" }, `Not compared: ${totals.not_compared.join(", ")}`)];
  const row = (totals) => el("tr", {},
    el("td", {}, badge(totals.verdict)),
    el("th", { scope: "row" }, code(totals.operation), totals.skipped && el("p", { class: "muted" }, totals.skipped)),
    el("td", {}, paths(totals, /^2\d\d/, "ok")), el("td", {}, paths(totals, /^([345]\d\d|none)/, "reached")),
    el("td", {}, verification(totals)), el("td", {}, neverDecided(totals.operation)));
  const operations = new Set(run.operations.map((each) => each.operation));
  const invariants = [...undecided.keys()].filter((owner) => !operations.has(owner))
    .map((owner) => el("tr", {}, el("td", {}), el("th", { scope: "row", colspan: 4 }, `Invariants of ${owner}`), el("td", {}, neverDecided(owner))));
  return [
    el("div", { class: "card scroll" }, table("", ["Verdict", "Operation", "Successes", "Refusals and errors", "Write", "Never decided"], [run.operations.map(row), invariants])),
    el("p", { class: "muted" }, "A dashed status is declared but was not reached."),
  ];
}

function blockersView() {
  const view = (each) => [
    el("h4", {}, code(each.operation)), block(each.reason),
    each.blocks.length > 0 && el("p", {}, `That blocks ${plural(each.blocks.length, "operation")}: ${each.blocks.join(", ")}`)];
  return el("div", { class: "card doubt" }, run.blockers.map(view), run.overlay && [el("p", {}, run.overlay_hint), block(run.overlay)]);
}

function findingCard(finding, position) {
  const card = run.cards[position];
  const script = finding.reproduce.join("\n");
  const step = rows.find((each) => each.step === finding.step && each.recording === finding.recording && each.operation === finding.operation && each.verdict === "NOT OK");
  return el("article", { class: `card ${finding.known ? "doubt" : "failure"}`, id: `finding-${position + 1}`, tabindex: -1 },
    el("h3", {}, finding.known ? badge("KNOWN", "inconclusive") : badge("NOT OK"), finding.sentence),
    finding.details.map((line) => el("p", {}, line)),
    el("p", { class: "muted" }, card.promise),
    card.written.map(block),
    script && lazyDetails({ open: run.findings.length === 1 && !finding.known }, card.title, () => el("pre", { class: "script", tabindex: 0 }, script)),
    lazyDetails({}, "The formulas, their values and the traffic", () => stepView(step ?? card.step)));
}

function findingsView() {
  const cards = run.findings.map(findingCard);
  return [false, true].map((known) => cards.filter((_, position) => run.findings[position].known === known));
}

const MARKS = { verified: ["✓", "ok"], failed: ["✗", "not-ok"], "not verified": ["?", "inconclusive"], "not reached": ["–", "skipped"] };

// A mark opens its reason in a row of its own, under the resource.
function mapView() {
  const resourceRows = ({ resource, cells }) => {
    const reason = el("td", { colspan: run.columns.length + 1 });
    const reasonRow = el("tr", { class: "reason", hidden: true }, reason);
    let opened = null;
    const toggle = (button, cell) => {
      opened?.setAttribute("aria-expanded", "false");
      opened = opened === button ? null : button;
      opened?.setAttribute("aria-expanded", "true");
      reasonRow.hidden = !opened;
      reason.replaceChildren(el("div", { role: "status" }, code(cell.operation), cell.reasons.map((each) => el("p", {}, each)),
        cell.findings.map((position) => el("p", {}, el("a", { href: `#finding-${position + 1}` }, "Go to the finding")))));
    };
    const mark = (cell, column) => {
      const [sign, kind] = MARKS[cell.state];
      const [method, path] = cell.operation.split(/ (.*)/s);
      const verb = path.split(/[/:]/).filter((each) => each && !each.startsWith("{")).at(-1);
      const twins = cells[column].filter((each) => each.operation.startsWith(`${method} `)).length;
      const name = column === "actions" || twins > 1 ? verb : cells[column].length > 1 && method;
      return el("button", { class: `mark ${kind}`, "aria-expanded": "false", "aria-label": `${cell.operation}: ${cell.state}`, title: cell.operation, click: (event) => toggle(event.currentTarget, cell) },
        `${sign} ${cell.state}`, name && el("span", { class: "muted" }, ` ${name}`));
    };
    return [el("tr", {}, el("th", { scope: "row" }, code(resource)), run.columns.map((column) => el("td", {}, cells[column].map((cell) => mark(cell, column))))), reasonRow];
  };
  return [
    el("div", { class: "card scroll" }, table("map", ["Resource", ...run.columns.map((each) => each[0].toUpperCase() + each.slice(1))], run.map.map(resourceRows))),
    el("p", { class: "muted" }, "Choose a mark for its reason. Not verified: it succeeded, but a fault would not have shown. An empty cell has no operation."),
  ];
}

const doubts = rows.filter((step) => step.verdict === "INCONCLUSIVE" || (step.verdict === "OK" && step.warnings.length));
const notes = [run.error, ...run.closing].filter(Boolean);
showPage(
  run.conclusion,
  [
    [run.findings.length, run.findings.length === 1 ? "finding" : "findings", run.findings.every((each) => each.known) ? "inconclusive" : "not-ok"],
    [run.summary.not_ok, "steps NOT OK", "not-ok"], [run.summary.inconclusive, "INCONCLUSIVE", "inconclusive"], [run.summary.ok, "OK", "ok"],
    [`${run.operations.filter((each) => each.succeeded).length} of ${run.operations.length}`, "operations succeeded", ""],
    [`${run.summary.verified} of ${run.summary.writes}`, "writes verified", ""],
  ],
  [
    run.harm.length > 0 && section("harm", "Changed data", el("div", { class: "card failure" }, block(run.harm.join("\n")))),
    run.findings.length > 0 && section("failures", "Findings", findingsView()),
    run.map.length > 0 && section("map", "Map of the API", mapView()),
    run.blockers.length > 0 && section("blockers", "Never accepted", blockersView()),
    notes.length > 0 && section("notes", "Notes", el("div", { class: "card" }, notes.map((note) => el("p", {}, note)))),
    doubts.length > 0 && section("doubts", "Doubts and warnings", doubtCards(doubts)),
    rows.length > 0 && section("timeline", "Timeline", timeline()),
    section("operations", "Operations", operationsTable()),
    section("steps", "Steps", stepList.view),
  ],
);
