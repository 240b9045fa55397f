// Tables. A column has a `key` and a `title`; with `show(value, row)` it formats its cells, and
// with a `unit` it holds numbers. On a phone each row becomes a block of labelled values.

const PAGE_ROWS = 25;
const MOST_PRINTED_ROWS = 5000;
const NATURAL = new Intl.Collator("en", { numeric: true });

const columnTitle = ({ title, unit }) => (unit ? `${title} (${unit})` : title);
const cellTag = (tag, column) => (column.unit === undefined ? tag : `${tag}.number`);

function tableRow(columns, row) {
  const cells = columns.map((column) => {
    const content = (column.show ? column.show(row[column.key], row) : row[column.key]) ?? NO_VALUE;
    const cell = h(cellTag("td", column), content);
    cell.dataset.label = columnTitle(column);
    cell.classList.toggle("empty", content === NO_VALUE);
    return cell;
  });
  return h("tr", cells);
}

const tableOf = (headings, body) =>
  h("div.scroller", h("table", h("thead", h("tr", headings)), body));

function plainTable(columns, rows) {
  return tableOf(
    columns.map((column) => h(cellTag("th", column), { scope: "col" }, columnTitle(column))),
    h(
      "tbody",
      rows.map((row) => tableRow(columns, row)),
    ),
  );
}

/** Nulls come last in both directions. */
function comparing({ key, by = (row) => row[key] }, direction) {
  return (one, other) => {
    const [a, b] = [by(one), by(other)];
    if (a == null || b == null) return (a == null) - (b == null);
    return direction * (typeof a === "number" ? a - b : NATURAL.compare(a, b));
  };
}

/**
 * A table that sorts by a click on a heading, first in the direction of the column's `worst`. One
 * page of it is in the document, and all of it on paper. `update(columns, rows)` fills it.
 */
function pagedTable(noun, pageRows = PAGE_ROWS) {
  const element = h("div.paged");
  let columns, rows, order;
  function turnTo(page, size = pageRows) {
    const first = page * size,
      shown = rows.slice(first, first + size),
      last = first + shown.length;
    const headings = columns.map((column) => {
      const ariaSort =
        order?.key !== column.key ? null : order.direction > 0 ? "ascending" : "descending";
      const button = h("button", { onclick: () => sortBy(column) }, columnTitle(column));
      return h(cellTag("th", column), { scope: "col", ariaSort }, button);
    });
    const pager = rows.length > size && [
      h("button", { disabled: !page, onclick: () => turnTo(page - 1) }, "Previous"),
      h("button", { disabled: last === rows.length, onclick: () => turnTo(page + 1) }, "Next"),
    ];
    const count =
      (pager ? `${fixed(first + 1)}–${fixed(last)} of ` : "") + counted(rows.length, noun);
    fill(
      element,
      tableOf(
        headings,
        h(
          "tbody",
          shown.map((row) => tableRow(columns, row)),
        ),
      ),
      h("div.pager", h("span.quiet", count), pager),
    );
  }
  function sortBy(column) {
    order = {
      ...column,
      direction: order?.key === column.key ? -order.direction : (column.worst ?? 1),
    };
    element.update(columns, rows);
  }
  element.update = (newColumns, newRows) => {
    columns = newColumns;
    rows = order ? newRows.toSorted(comparing(order, order.direction)) : newRows;
    turnTo(0);
  };
  addEventListener("beforeprint", () => element.checkVisibility() && turnTo(0, MOST_PRINTED_ROWS));
  addEventListener("afterprint", () => element.checkVisibility() && turnTo(0));
  return element;
}

const valueColumn = (key, title, unit, digits = 3, worst = 1) => ({
  key,
  title,
  unit,
  worst,
  show: (value) => figures(value, digits),
});
const keyPointColumns = (suffix) => [
  valueColumn(`p_mp${suffix}`, "Pmp", "W", 4),
  valueColumn(`i_sc${suffix}`, "Isc", "A"),
  valueColumn(`v_oc${suffix}`, "Voc", "V", 4),
];
const deviationColumn = (key, title) => ({ key, title, unit: "%", show: (value) => signed(value) });
const deviationColumns = (reference) => [
  deviationColumn(`p_mp_${reference}_pct`, "Pmp"),
  deviationColumn(`i_sc_${reference}_pct`, "Isc"),
  deviationColumn(`v_oc_${reference}_pct`, "Voc"),
];

/** The ways to show the sweep that a verdict rests on. All have their quantities in one order. */
const VIEWS = {
  "As measured": [
    ...keyPointColumns(""),
    { key: "fill_factor", title: "Fill factor", unit: "", show: (value) => fixed(value, 3) },
    valueColumn("series_ohms", "Fitted Rs", "Ω", 3, -1),
    valueColumn("shunt_ohms", "Rsh", "Ω"),
  ],
  "At STC": keyPointColumns("_stc"),
  "Against peers": [
    ...deviationColumns("peers"),
    deviationColumn("fill_factor_peers_pct", "Fill factor"),
    {
      key: "series_peers_ohms",
      title: "Rs",
      unit: "Ω",
      worst: -1,
      show: (value) => signed(value, 2),
    },
  ],
  "Against nameplate": deviationColumns("nameplate"),
};

const hasValues = (rows, { key }) => rows.some((row) => row[key] != null);
const viewsOf = (devices) =>
  Object.keys(VIEWS).filter((view) => VIEWS[view].some((column) => hasValues(devices, column)));

const VERDICT_COLUMNS = [
  { key: "device_id", title: sentence(NOUN), show: (id) => deviceLink(id) },
  {
    key: "status",
    title: "Status",
    by: ({ status }) => STATUSES.indexOf(status),
    show: (_, row) => statusBadge(row),
  },
  { key: "kind", title: "Finding", show: (kind, row) => (isFlagged(row) ? kindName(kind) : null) },
  {
    key: "power_loss_pct",
    title: "Lost",
    unit: "%",
    worst: -1,
    by: lossOf,
    show: (_, row) => fixed(lossOf(row), 1),
  },
];
const RATE_COLUMN = {
  key: "p_mp_rate",
  title: "Power rate",
  unit: "%/yr",
  show: (rate) => signed(rate, 2),
};

function deviceTable(devices) {
  const rows = devices.toSorted(worstFirst),
    views = viewsOf(devices),
    table = pagedTable(NOUN);
  const verdict = devices.some(isFlagged) ? VERDICT_COLUMNS : VERDICT_COLUMNS.slice(0, 2);
  const others = [
    hasValues(devices, RATE_COLUMN) && RATE_COLUMN,
    { key: "day", title: "Day" },
    devices.some(({ site }) => site !== devices[0].site) && {
      key: "site",
      title: "Site",
      show: (site) => siteLink(site),
    },
  ].filter(Boolean);
  const search = h("input", {
    type: "search",
    placeholder: "Search name, type or finding",
    ariaLabel: "Search devices",
    oninput: () => show(),
  });
  const wordsOf = (row) =>
    (row.words ??= [
      row.device_id,
      row.site,
      row.inverter,
      row.module_type,
      statusName(row.status),
      isFlagged(row) ? kindName(row.kind) : "",
    ]
      .join("\n")
      .toLowerCase());
  const caption = h("span");
  let view = views[0];
  function show(chosen = view) {
    view = chosen;
    const wanted = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const found = rows.filter((row) => wanted.every((word) => wordsOf(row).includes(word)));
    table.update([...verdict, ...(VIEWS[view] ?? []), ...others], found);
    fill(caption, view && `The values of the day shown, ${view[0].toLowerCase()}${view.slice(1)}`);
  }
  show();
  return card(
    "devices",
    `${sentence(NOUN)}s`,
    caption,
    h(
      "div.controls",
      switcher(
        "Values",
        views.map((each) => [each, each]),
        show,
      ),
      devices.length > 1 && search,
    ),
    table,
  );
}
