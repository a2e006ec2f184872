const MARKS = { caught: "✓", missed: "✗", "left out": "–" };
const missed = run.faults.filter((fault) => fault.result === "missed");
const kinds = run.kinds.filter((kind) => run.faults.some((fault) => fault.kind === kind));
const byOperation = new Map();
for (const fault of run.faults) byOperation.set(fault.operation, { ...byOperation.get(fault.operation), [fault.kind]: fault });

function missView(fault, position) {
  return el("div", { class: "card failure", id: `missed-${position}`, tabindex: -1 },
    badge("MISSED"), code(fault.fault),
    fault.contract ? [el("h4", {}, "This contract would catch it"), el("pre", {}, fault.contract)] : el("p", {}, "No inferred contract catches it; it needs a written one."));
}

function cell(fault) {
  if (!fault) return el("td", {});
  const label = `${fault.fault}: ${fault.result}`;
  const mark = fault.result === "missed"
    ? el("a", { href: `#missed-${missed.indexOf(fault)}`, "aria-label": label }, MARKS.missed)
    : el("span", { role: "img", "aria-label": label }, MARKS[fault.result]);
  return el("td", { class: slug(fault.result), title: [label, fault.contract].filter(Boolean).join("\n") }, mark);
}

const grid = table("grid", ["Operation", ...kinds.map((kind) => el("th", { scope: "col" }, el("span", {}, kind)))],
  [...byOperation].map(([operation, faults]) => el("tr", {}, el("th", { scope: "row" }, code(operation)), kinds.map((kind) => cell(faults[kind])))));

showPage(
  `Mutation score ${Math.floor(run.score * 10) / 10}%`,
  [[run.summary.missed, "missed", "missed"], [run.summary.caught, "caught", "caught"], [run.summary.left_out, "left out", "left-out"]],
  [
    section("grid", "Faults by operation", el("div", { class: "card scroll" }, grid),
      el("p", { class: "muted" }, "✓ caught, ✗ missed, – left out because nothing observable changed. An empty cell does not apply.")),
    missed.length > 0 && section("missed", "Missed faults", missed.map(missView)),
    run.untested.length > 0 && section("untested", "Not scored",
      el("div", { class: "card" }, el("p", {}, "The tests skip these operations, or never get them to succeed."), run.untested.map((each) => el("p", {}, code(each))))),
  ],
);
