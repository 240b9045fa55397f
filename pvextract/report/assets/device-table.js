// The table of devices, and the ways to show their values.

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
    { key: "shunt_ohms", title: "Rsh", unit: "Ω", show: shuntFigures },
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
  const days = [...new Set(present(devices, "day"))];
  const others = [
    hasValues(devices, RATE_COLUMN) && RATE_COLUMN,
    days.length > 1 && { key: "day", title: "Day" },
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
    const day = days.length > 1 ? "the day shown" : days[0];
    fill(caption, view && `The values of ${day}, ${uncapitalised(view)}`);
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
