// Builds elements. Text only ever becomes text nodes, so nothing from a user's file can become markup.

const SVG = "http://www.w3.org/2000/svg";

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return put(node, ...children);
}

/** Replace a node's children. Lists are flattened, and false, null and "" are left out. */
export function put(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

export const el = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(SVG, tag), attributes, children);

export function field(label, control, hint) {
  control.setAttribute("aria-label", label);
  return el("label", { class: "field" }, el("span", {}, label), control, hint && el("small", {}, hint));
}

export const option = (value, label = value) => el("option", { value }, label);
export const badge = (state) => el("span", { class: `badge ${state}` }, state);
export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

/** After a blank line come ngspice's own words, which are there for whoever asks. */
export function problem(text) {
  const [plain, ...more] = text.split("\n\n");
  return el("div", { class: "error", role: "alert" }, plain,
    more.length > 0 && el("details", {}, el("summary", {}, "Details"), el("pre", {}, more.join("\n\n"))));
}

export function remarks({ warnings, notes }) {
  return [
    warnings.map((text) => el("p", { class: "warning" }, text)),
    notes.length > 0 && el("ul", { class: "notes" }, notes.map((text) => el("li", {}, text))),
  ];
}

/** Four digits, with an exponent where zeros would have to be counted. */
export function number(value) {
  if (typeof value !== "number") return value ?? "–";
  const rounded = Number(value.toPrecision(4));
  const size = Math.abs(rounded);
  return size && (size < 1e-3 || size >= 1e6) ? rounded.toExponential().replace("+", "") : String(rounded);
}

export function table(heads, rows) {
  const kind = (at) => (rows.some((row) => typeof row[at] === "number") ? "figure" : null);
  return el(
    "table",
    {},
    el("thead", {}, el("tr", {}, heads.map((head, at) => el("th", { class: kind(at) }, head)))),
    el("tbody", {}, rows.map((row) => el("tr", {}, row.map((cell, at) => el("td", { class: kind(at) }, number(cell)))))),
  );
}
