// What the page's views share. Text enters the page only as text nodes.

const AT_ONCE = 100;

export const session = { token: "" };

export function el(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-") || name === "role" || name === "list") node.setAttribute(name, value);
    else node[name] = value;
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

// JSON.parse would round an id of 22 digits.
export function parse(text) {
  const exact = (_, value, context) =>
    Number.isInteger(value) && !Number.isSafeInteger(value) && context ? JSON.rawJSON(context.source) : value;
  return JSON.parse(text, /\d{16}/.test(text) ? exact : undefined);
}

export const pretty = (value) => (typeof value === "string" ? value : JSON.stringify(value, null, 2));

export async function control(route, method = "GET", body = undefined) {
  const headers = session.token ? { Authorization: `Bearer ${session.token}` } : {};
  const response = await fetch(route, { method, headers, body: JSON.stringify(body) });
  const answer = parse(await response.text());
  if (!response.ok) throw Object.assign(new Error(answer.message), { status: response.status });
  return answer;
}

export function notify(text, isProblem = false) {
  Object.assign(document.getElementById("notice"), { textContent: text, className: isProblem ? "problem" : "" });
}

export const reporting = (action) => (event) => action(event).catch((error) => notify(error.message, true));

export const method = (name) => el("span", { className: "method", "data-method": name }, name);

export const status = (code) => el("span", { className: "status", "data-class": String(code)[0] }, String(code));

// A long path breaks at its slashes.
export const path = (text) => el("code", {}, text.split(/(?=\/)/).flatMap((part) => [part, el("wbr")]));

export function headerLines(pairs) {
  return el("pre", { className: "muted" }, pairs.map(([name, value]) => `${name}: ${value}`).join("\n"));
}

export function matching(items, search, textOf) {
  const wanted = search.value.toLowerCase().split(/\s+/);
  return items.filter((item) => {
    const text = textOf(item).toLowerCase();
    return wanted.every((word) => text.includes(word));
  });
}

// Draws a hundred items, and more on demand, so that a long list costs no more than a short one.
export function showSome(list, items, draw, wrap = (content) => el("li", { className: "more" }, content)) {
  const from = (start) => {
    const drawn = items.slice(start, start + AT_ONCE).map((item, index) => draw(item, items[start + index - 1]));
    const left = items.length - start - AT_ONCE;
    list.append(...drawn);
    if (left > 0) {
      const showMore = () => {
        more.remove();
        from(start + AT_ONCE)[0].querySelector("button, input")?.focus();
      };
      const more = wrap(el("button", { type: "button", onclick: showMore }, `Show more (${left} left)`));
      list.append(more);
    }
    return drawn;
  };
  list.replaceChildren(...(items.length ? [] : [wrap(el("p", { className: "empty" }, "Nothing here."))]));
  from(0);
}

// A list of choices is one stop for Tab. The arrows move within it, and up to its search box.
export function chooser(side) {
  const [search, list] = side.children;
  side.addEventListener("keydown", (event) => {
    const stops = [search, ...list.querySelectorAll("button")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) stops[stops.indexOf(event.target) + step]?.focus();
    else if (event.key === "Enter" && event.target === search) stops[1]?.click();
    else return;
    event.preventDefault();
  });
  const mark = (key) => {
    const buttons = [...list.querySelectorAll("button[value]")];
    const stop = buttons.find((button) => button.value === key) ?? buttons[0];
    for (const button of buttons) {
      button.tabIndex = button === stop ? 0 : -1;
      button.setAttribute("aria-current", button.value === key);
    }
  };
  return { search, list, mark };
}

export const choice = (value, onclick, ...content) =>
  el("button", { type: "button", value, onclick, tabIndex: -1 }, ...content);
