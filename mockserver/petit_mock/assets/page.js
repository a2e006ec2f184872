// The page's frame: its tabs, the token, reset, and keeping up with the mock.

import { control, notify, reporting, session } from "./common.js";
import { showData } from "./data.js";
import { drawFaults, showActive, showFaults } from "./faults.js";
import { showOperations } from "./operations.js";
import { forgetRequests, showNewRequests } from "./requests.js";

const POLL_MS = 700;
const byId = (id) => document.getElementById(id);
const tabs = [...document.querySelectorAll("[role=tab]")];
let shown = {};
let refreshing = Promise.resolve();
let isFailing = false;

function select(chosen) {
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab === chosen);
    tab.tabIndex = tab === chosen ? 0 : -1;
    byId(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
  }
  if (chosen.id === "tab-faults") drawFaults();
  refresh();
}

async function showDocument() {
  const api = await control("page/document");
  document.title = `${api.title}: mock`;
  byId("title").textContent = api.title;
  byId("base").textContent = location.origin + api.basePath;
  byId("tab-data").hidden = byId("tab-faults").hidden = !api.hasState;
  showFaults(api.faults, api.faultNames);
  await showOperations(api);
}

async function catchUp() {
  const now = await control("page/status");
  if (now.run !== shown.run) shown = { run: now.run };
  const views = {
    reloads: showDocument,
    resets: forgetRequests,
    faults: () => showActive(now.faults),
    ...(byId("data").hidden ? {} : { data: showData }),
  };
  for (const [name, show] of Object.entries(views)) {
    if (String(now[name]) !== shown[name]) await show();
    shown[name] = String(now[name]);
  }
  await showNewRequests();
}

function showConnection(error) {
  const needsToken = error?.status === 401;
  byId("sign-in").hidden = !needsToken;
  byId("main").hidden = needsToken || !shown.reloads;
  byId("live").textContent = error ? "offline" : "live";
  if (needsToken) notify(session.token ? "That is not the token." : "", true);
  else if (error) notify(error.status ? error.message : "The mock does not answer.", true);
  else if (isFailing) notify("");
  isFailing = Boolean(error);
}

function refresh() {
  return (refreshing = refreshing.then(catchUp).then(() => showConnection(), showConnection));
}

async function poll() {
  if (!document.hidden && byId("sign-in").hidden) await refresh();
  setTimeout(poll, POLL_MS);
}

function useToken(token) {
  sessionStorage.setItem("petit-token", (session.token = token));
}

for (const tab of tabs) {
  tab.onclick = () => select(tab);
  tab.onkeydown = (event) => {
    const [step, offered] = [{ ArrowRight: 1, ArrowLeft: -1 }[event.key], tabs.filter((each) => !each.hidden)];
    const next = step && offered.at((offered.indexOf(tab) + step) % offered.length);
    if (!next) return;
    next.focus();
    select(next);
  };
}
document.addEventListener("keydown", (event) => {
  if (event.key === "/" && !event.target.matches("input:not([role=switch]), textarea, select")) {
    event.preventDefault();
    document.querySelector("[role=tabpanel]:not([hidden]) input").select();
  }
});
byId("reset").onclick = reporting(async () => {
  await control("reset", "POST");
  await refresh();
  notify("The data and the faults are as they were at the start.");
});
byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  useToken(byId("token").value.trim());
  refresh();
};

useToken(new URLSearchParams(location.hash.slice(1)).get("token") ?? sessionStorage.getItem("petit-token") ?? "");
history.replaceState(null, "", location.pathname);
select(tabs[0]);
setTimeout(poll, POLL_MS);
