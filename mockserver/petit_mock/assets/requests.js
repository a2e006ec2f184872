// The requests as they come, newest first.

import { control, el, headerLines, method, path, pretty, status } from "./common.js";

const MOST_SHOWN = 200;
const list = document.querySelector("#requests ol");
let latest = 0;

export function forgetRequests() {
  latest = 0;
  list.replaceChildren();
}

export async function showNewRequests() {
  const requests = await control(`requests?after=${latest}`);
  latest = requests.at(-1)?.id ?? latest;
  list.prepend(...requests.slice(-MOST_SHOWN).reverse().map(draw));
  while (list.children.length > MOST_SHOWN) list.lastChild.remove();
  document.querySelector("#requests .empty").hidden = list.children.length > 0;
}

function message(title, { headers, body, omitted }) {
  const content = omitted ? el("p", { className: "muted" }, `The body is not shown: ${omitted}.`) : "";
  return [el("h3", {}, title), body === null ? content : el("pre", {}, pretty(body)), headerLines(Object.entries(headers))];
}

function draw(request) {
  const time = el("time", { dateTime: request.time }, new Date(request.time).toTimeString().slice(0, 8));
  const summary = el("summary", {}, status(request.status), method(request.method), path(request.url), time);
  const details = el("details", {}, summary);
  const fill = () => details.append(...message("Request", request), ...message("Answer", request.response));
  details.addEventListener("toggle", fill, { once: true });
  return el("li", {}, details);
}
