// A device's days, at STC or against its peers, with its baselines, alerts and repairs.

/** `least` is the smallest half range, so that mere scatter does not fill a chart. */
const AGAINST_PEERS = [
  { key: "p_mp_peers_pct", name: "Maximum power", unit: "%", least: 5 },
  {
    key: "series_peers_ohms",
    name: "Series resistance",
    unit: "Ω",
    least: 0,
    kinds: ["series_resistance"],
  },
  {
    key: "i_sc_peers_pct",
    name: "Short-circuit current",
    unit: "%",
    least: 5,
    kinds: ["photocurrent"],
  },
  { key: "v_oc_peers_pct", name: "Open-circuit voltage", unit: "%", least: 2, kinds: ["v_oc"] },
  {
    key: "fill_factor_peers_pct",
    name: "Fill factor",
    unit: "%",
    least: 3,
    kinds: ["shunt_resistance", "stepped_curve"],
  },
].map((quantity) => ({ ...quantity, scale: 1, relative: true }));

const KINDS_SHOWN_BY = {
  resistance_series: ["series_resistance"],
  conductance_shunt: ["shunt_resistance"],
  photocurrent: ["photocurrent", "irradiance_sensor"],
  v_oc: ["v_oc", "temperature_sensor"],
};
const AT_STC = Object.entries(INDICATORS).map(([indicator, quantity]) => ({
  ...quantity,
  key: `${indicator}_ref`,
  scatter: `${indicator}_scatter`,
  kinds: KINDS_SHOWN_BY[indicator],
  optional: indicator === "photocurrent" || indicator === "v_oc",
}));

/** An alert is shaded in the chart of its own quantity, or else in the first. */
function historyCharts(quantities, allRows, { baselines, alerts, series_ohms }, xRange, onZoom) {
  const chartOf = (alert) =>
    quantities.find(({ kinds }) => kinds?.includes(ownKind(alert.kind))) ?? quantities[0];
  const isShort = allRows.length <= FEW_DAYS;
  const charts = quantities.map((quantity) => {
    const { key, name, unit, relative } = quantity;
    const rows = allRows.filter(
      (row) => row[key] != null && row.day >= xRange[0] && row.day <= xRange[1],
    );
    const values = valueLayers(quantity, rows, baselines),
      levels = levelLayers(quantity, baselines);
    const least = quantity.least || 0.15 * (series_ohms ?? 0);
    const reached = extent([
      ...usualValues(values),
      ...levels.flatMap((layer) => layer.y),
      ...(relative ? [-least, least] : []),
    ]);
    const range = padded(reached, 0.12, 0.01 * Math.abs(reached[1]));
    const beyond = countOf(values[0].y, (value) => value < range[0] || value > range[1]);
    const layers = [
      ...eventLayers(
        alerts.filter((alert) => chartOf(alert) === quantity),
        baselines,
      ),
      ...levels,
      ...values,
    ];
    const drawn = chart({
      label: name,
      height: isShort ? 120 : 135,
      x: { range: xRange, ticks: dayTicks },
      y: { title: `${relative ? "Difference" : quantity.symbol} (${unit})`, range },
      layers,
      onZoom,
    });
    return {
      layers,
      figure: h(
        "figure",
        h("h3", name, beyond > 0 && aside(`${counted(beyond, "day")} off the scale`)),
        drawn,
      ),
    };
  });
  return [
    legend(charts.flatMap((each) => each.layers)),
    h(
      isShort ? "div.figures" : "div.stack",
      charts.map((each) => each.figure),
    ),
  ];
}

function historyViews({ daily_parameters, peer_ratios, reference }) {
  const views = [
    {
      name: "At STC",
      quantities: AT_STC,
      rows: daily_parameters,
      caption: "Each day's bright sweeps, pooled at STC",
    },
    {
      name: "Against peers",
      quantities: AGAINST_PEERS,
      rows: peer_ratios,
      caption: "Each day, against its peers of that day",
    },
  ];
  const hasPower = hasValues(daily_parameters, AT_STC[0]);
  if (!hasPower)
    Object.assign(views[0], { name: "Resistances", caption: "Each day's bright sweeps, pooled" });
  if (!hasPower || reference === "peers") views.reverse();
  for (const view of views)
    view.quantities = view.quantities.filter((each) => hasValues(view.rows, each));
  return views.filter(({ quantities, rows }) => quantities.length && rows.length > 1);
}

/** Nothing for a device that has a single day. */
function historyCard(device) {
  const views = historyViews(device);
  if (!views.length) return null;
  const days = extent([
    ...views.flatMap(({ rows }) => rows.map((row) => row.day)),
    dayNumber(device.last_day),
  ]);
  const whole = padded(days, days[1] - days[0] < 400 ? 0.04 : 0.01, 1);
  const holder = h("div.stack"),
    caption = h("span"),
    everything = h("input", { type: "checkbox", onchange: () => show() });
  const everythingLabel = h("label", everything, " Current and voltage");
  let [view] = views,
    period = whole;
  function show() {
    const isUsual = ({ optional, kinds }) =>
      !optional || device.alerts.some((alert) => kinds.includes(ownKind(alert.kind)));
    const quantities = view.quantities.filter((each) => everything.checked || isUsual(each));
    everythingLabel.hidden = view.quantities.every(isUsual);
    fill(caption, view.caption);
    fill(holder, historyCharts(quantities, view.rows, device, period, showPeriod));
  }
  function showPeriod(range = whole) {
    period = range;
    show();
  }
  function showView(chosen) {
    view = chosen;
    show();
  }
  show();
  const periods = [
    [365, "1 year"],
    [91, "3 months"],
  ]
    .filter(([count]) => view.rows.length > FEW_DAYS && days[1] - count > days[0])
    .map(([count, text]) => [[days[1] - count, days[1] + 1], text]);
  const work = ({ cause, valid_from, note }) =>
    h("li", h("b", `${sentence(cause)} on ${valid_from}`), aside(note));
  return card(
    "history",
    "History",
    caption,
    h(
      "div.controls",
      everythingLabel,
      switcher(
        "Values",
        views.map((each) => [each, each.name]),
        showView,
      ),
      switcher("Period", [[whole, "All"], ...periods], showPeriod),
    ),
    holder,
    h("ul.lines", device.baselines.slice(1).map(work)),
  );
}
