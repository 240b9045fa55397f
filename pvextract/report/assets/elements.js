// Building blocks. Text reaches the page only as text nodes, never as markup.

/** `h("p.note", {id: "x"}, "text", child)`. Children that are null or false are left out. */
function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  if (children[0]?.constructor === Object) Object.assign(element, children.shift());
  return fill(element, ...children);
}

function fill(element, ...children) {
  element.replaceChildren(
    ...children.flat(Infinity).filter((child) => child != null && child !== false),
  );
  return element;
}

function card(id, title, subtitle, ...content) {
  const text = typeof subtitle === "string" ? unbroken(subtitle) : subtitle;
  return h(
    "section.card",
    { id },
    h("header", h("h2", title), subtitle && h("p.quiet", text)),
    content,
  );
}

const nothing = (...text) => h("p.nothing", text);
const badge = (text, tone) => h(`span.badge.${tone}`, text);
const statusBadge = ({ status }) => badge(statusName(status), status);
const aside = (text) => [" ", h("span.quiet.aside", text)];

function tile(label, value, detail) {
  return h("div.tile", h("span.quiet", label), h("strong", value), h("span.quiet", detail));
}

const facts = (pairs) =>
  h(
    "dl.facts",
    pairs.filter(Boolean).map(([name, value]) => h("div", h("dt", name), h("dd", value))),
  );

const addressOf = (page) => `#${new URLSearchParams(page)}`;
const deviceLink = (id, text = id) => h("a.name", { href: addressOf({ device: id }) }, text);
/** A report on one site shows that site on its first page. */
const siteLink = (site) =>
  h("a.name", { href: SITES.size > 1 ? addressOf({ site }) : "#" }, siteName(site));

/** The text, with no line break inside a date or between a number and its unit. */
const unbroken = (text) =>
  text
    .split(/(\d{4}-\d\d-\d\d|\d[\d.,]* (?:%|Ω|mS\b|[AV]\b))/)
    .map((part, index) => (index % 2 ? h("span.unbroken", part) : part));

const heading = (title, subtitle, ...more) =>
  h("div.heading", h("h1", title), h("p.quiet", unbroken(subtitle), more));

/** The way back to the first page, and to a device's site. */
function trail(site) {
  const home = FLEET.mailed ? siteName(DEVICES[0].site) : "Fleet";
  const between = site !== undefined && SITES.size > 1 && [" / ", siteLink(site)];
  return h("nav.trail", h("a.name", { href: "#" }, `← ${home}`), between);
}

function chooser(label, options, onChange) {
  return h(
    "select",
    { ariaLabel: label, onchange: (event) => onChange(event.target.value) },
    options.map(([value, text]) => h("option", { value }, text)),
  );
}

/** Buttons of which one is pressed; at first, the first. It needs two options or more. */
function switcher(label, options, onChange) {
  if (options.length < 2) return null;
  const buttons = options.map(([value, text], index) =>
    h(
      "button",
      {
        ariaPressed: index === 0,
        onclick: (event) => {
          for (const button of buttons) button.ariaPressed = button === event.target;
          onChange(value);
        },
      },
      text,
    ),
  );
  return h("div.switcher", { role: "group", ariaLabel: label }, buttons);
}

/** The first items, and a button for more: a large fleet may have thousands. */
function longList(selector, items, draw, first, step = 100) {
  const list = h(selector);
  const more = h("button.more", { onclick: () => extend(step) });
  function extend(count) {
    list.append(...items.slice(list.children.length, list.children.length + count).map(draw));
    const left = items.length - list.children.length;
    more.hidden = !left;
    more.textContent = left > step ? `Show ${step} more of ${fixed(left)}` : `Show ${left} more`;
    more.dataset.printed = `${fixed(left)} more are not shown.`;
  }
  extend(first);
  return [list, more];
}

/** An element that is filled when the promise is kept. It is `aria-busy` until then. */
function fillLater(element, promise) {
  const turn = (element.turn = {});
  element.ariaBusy = true;
  promise.catch(explainMissing).then((content) => {
    if (element.turn === turn) fill(element, content).ariaBusy = null;
  });
  return element;
}

/** Sweeps by [reason, count], as bars that are shares of `total`. */
function reasonBars(counts, total) {
  return h(
    "ul.reasons",
    counts.map(([reason, count]) =>
      h(
        "li",
        h("span", h("b", sentence(reason)), aside(REASONS.get(reason))),
        h("span.number", fixed(count)),
        h("span.track", h("span", { style: `width: ${(100 * count) / total}%` })),
      ),
    ),
  );
}

function explainMissing(error) {
  if (!(error instanceof MissingFile)) throw error;
  return nothing(
    "This needs a file that is not in the data folder beside index.html. If a run has written a ",
    "newer report since you opened this one, ",
    h("button.link", { onclick: () => location.reload() }, "reload the page"),
    ".",
  );
}
