// A switch for each fault.

import { control, el, matching, method, notify, path, reporting, showSome } from "./common.js";

const panel = document.getElementById("faults");
const search = panel.querySelector("input");
let listed = [];
let names = {};
let active = new Set();
let saving = Promise.resolve();

const kindOf = (fault) => fault.slice(0, fault.indexOf(":"));
const labelOf = (fault) => fault.slice(fault.indexOf(":") + 1);

// One after the other, and each from the list as it is then: a test may have changed it too.
function change(edit) {
  const save = async () => {
    const before = (await control("page/status")).faults;
    showActive(await control("faults", "PUT", edit(before)));
    notify("");
  };
  saving = saving.then(reporting(save));
}

export const switchesFor = (label) => listed.filter((fault) => labelOf(fault) === label).map(faultSwitch);

function faultSwitch(fault) {
  const onchange = ({ target: { checked } }) =>
    change((faults) => [...faults.filter((each) => each !== fault), ...(checked ? [fault] : [])]);
  const box = el("input", { type: "checkbox", role: "switch", value: fault, checked: active.has(fault), onchange });
  box.setAttribute("aria-label", fault);
  return el("label", { className: "switch" }, box, el("span", {}, kindOf(fault), names[fault] && el("small", {}, names[fault])));
}

export function showActive(faults) {
  active = new Set(faults);
  document.querySelector("#tab-faults .count").textContent = active.size ? `${active.size} on` : "";
  document.getElementById("all-off").disabled = !active.size;
  for (const box of document.querySelectorAll("input[role=switch]")) box.checked = active.has(box.value);
  if (faults.some((fault) => !listed.includes(fault))) showFaults(listed, names);
}

export function showFaults(faults, named) {
  [listed, names] = [[...new Set([...faults, ...active])], named];
  drawFaults();
}

export function drawFaults() {
  const groups = new Map();
  const found = matching(listed, search, (fault) => `${fault} ${names[fault] ?? ""}`);
  for (const fault of found.filter((each) => active.has(each))) groups.set(labelOf(fault), []);
  for (const fault of found) groups.set(labelOf(fault), [...(groups.get(labelOf(fault)) ?? []), fault]);
  showSome(panel.querySelector("ul"), [...groups], ([label, faults]) => {
    const [verb, ...rest] = label.split(" ");
    const heading = el("h3", {}, method(verb), path(rest.join(" ")));
    return el("li", {}, heading, el("div", { className: "switches" }, faults.map(faultSwitch)));
  });
}

search.oninput = drawFaults;
document.getElementById("all-off").onclick = () => change(() => []);
