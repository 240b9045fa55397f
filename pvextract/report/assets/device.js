// A device's page: its verdict, and what that rests on.

const DETAIL_TABLES = [
  "baselines",
  "expected",
  "losses",
  "rates",
  "resolved_alerts",
  "bins",
  "reasons",
];

/** The device's row in the list, with all that the data files have on it. */
async function deviceRecord(listed) {
  const own = (rows = []) => rows.filter((row) => row.device_id === listed.device_id);
  const files = FLEET.files[listed.chunk];
  const [details, rejected, periods, scans] = await Promise.all([
    loadDetails(listed),
    files.rejected && load(files.rejected),
    Promise.all(files.history.map(load)),
    scanDays(listed).then((days) => Promise.all(days.map((day) => loadScan(listed, day)))),
  ]);
  const device = { ...listed, ...own(details.devices)[0] };
  for (const table of DETAIL_TABLES) device[table] = own(details[table]);
  for (const table of ["daily_parameters", "peer_ratios"])
    device[table] = periods.flatMap((period) => own(period[table]).flatMap(daysOf));
  device.rejected = own(rejected?.sweeps);
  device.scans = scans.flatMap((sweeps) =>
    own(sweeps).map((sweep) => ({ own: sweep, others: sweeps.filter((each) => each !== sweep) })),
  );
  device.unresolved = [
    ...(ALERTS_BY_DEVICE.get(device.device_id) ?? []),
    ...(SITE_ALERTS.get(device.site) ?? []),
  ];
  device.resolved = [
    ...device.resolved_alerts,
    ...PAST_SITE_ALERTS.filter(({ site }) => site === device.site),
  ];
  device.alerts = [...device.unresolved, ...device.resolved];
  return device;
}

async function devicePage(id) {
  if (!DEVICE_BY_ID.has(id)) return [trail(), heading(id, "This report has no such device.")];
  const device = await deviceRecord(DEVICE_BY_ID.get(id));
  const top = [trail(device.site), deviceHeading(device)];
  if (!device.last_day)
    return [
      top,
      nothing(
        "No sweep has come from this device.",
        !FLEET.mailed && " Is its name in fleet.toml the one that its files use?",
      ),
    ];
  // Shade at certain hours does not show in the day's brightest sweep, but among the rejected.
  const shown = device.scans.find(({ own }) => own.day === device.day)?.own;
  const isShadedAtTimes = device.kind === "stepped_curve" && shown?.reason !== "stepped";
  return [
    top,
    verdictCard(device),
    isShadedAtTimes && rejectedCard(device),
    sweepCards(device),
    historyCard(device),
    valuesCard(device),
    device.daily_parameters.length <= FEW_DAYS && scansTable(device),
    h("div.pair", lossCard(device), ratesCard(device)),
    binsCard(device),
    !isShadedAtTimes && rejectedCard(device),
    device.resolved.length > 0 &&
      card(
        "past-alerts",
        "Past alerts",
        null,
        longList("ol.findings", device.resolved, unnamedFinding, 5),
      ),
  ];
}

const unnamedFinding = (finding) => findingItem(finding, { named: false });

function deviceHeading(device) {
  return heading(
    [h("span.name", device.device_id), statusBadge(device)],
    joined(
      device.site,
      device.module_type,
      device.modules_in_series > 1 && `${device.modules_in_series} modules in series`,
      device.strings_in_parallel > 1 && `${device.strings_in_parallel} strings in parallel`,
      device.cells_in_series && `${counted(device.cells_in_series, "cell")} a module`,
      device.nameplate_p_mp && `nameplate ${withUnit(figures(device.nameplate_p_mp), "W")}`,
      device.last_day && `measured ${span(device.first_day, device.last_day)}`,
      device.timezone,
    ),
  );
}

function verdictCard(device) {
  const told = alertOfVerdict(device),
    message = device.message ?? FLEET.statuses[device.status][1];
  const findings = [
    ...(isFlagged(device) ? [verdictFinding(device)] : []),
    ...device.unresolved.filter((alert) => alert !== told),
  ];
  return card(
    "verdict",
    "Verdict",
    null,
    findings.every((each) => each.message !== message) && h("p", message),
    h("ol.findings", findings.map(unnamedFinding)),
  );
}

/** The sweep of the verdict's day, in each view that there is. */
function valuesCard(device) {
  const views = viewsOf([device]);
  if (!views.length) return null;
  const cellOf = (view, place) => {
    const column = VIEWS[view][place];
    return column ? withUnit(column.show(device[column.key]), column.unit) : NO_VALUE;
  };
  const columns = VIEWS["As measured"].map((column, place) => ({
    title: column.title.replace("Fitted ", ""),
    unit: "",
    show: (_, { view }) => cellOf(view, place),
  }));
  const subtitle =
    device.n_peers &&
    `It is compared with ${counted(device.n_peers, "peer")} of its ${device.peers}.`;
  const table = plainTable(
    [{ key: "view", title: "" }, ...columns],
    views.map((view) => ({ view })),
  );
  const note =
    lossOf(device) != null &&
    views.length > 1 &&
    h(
      "p.quiet",
      "These values are of that day alone, and include differences that are no part of the fault, ",
      "so they need not match the verdict's loss.",
    );
  return card("values", `Values on ${device.day}`, subtitle, table, note);
}

function scansTable({ scans }) {
  if (scans.length < 2) return null;
  const sweeps = scans.map(({ own }) => own).reverse();
  const remark = (reason, { n_steps, straight_to_v_oc }) =>
    n_steps
      ? counted(n_steps, "step")
      : reason
        ? sentence(reason)
        : straight_to_v_oc
          ? "Straight to Voc"
          : null;
  const columns = [
    { key: "day", title: "Day", show: (day, sweep) => `${day} ${sweep.local_time}` },
    hasValues(sweeps, { key: "poa_global" }) && {
      key: "poa_global",
      title: "Irradiance",
      unit: "W/m²",
      show: (value) => fixed(value),
    },
    ...VIEWS["As measured"],
    { key: "reason", title: "Remark", show: remark },
  ];
  return card(
    "own-scans",
    "Its last scans",
    "As measured",
    plainTable(columns.filter(Boolean), sweeps),
  );
}
