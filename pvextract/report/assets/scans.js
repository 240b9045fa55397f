// A site's devices as a grid, and each scan's curves laid over one another.

const FIRST_GRID_ROWS = 60,
  FIRST_SCANS = 12;
const MOST_GRID_COLUMNS = 18; // that fit a desktop's width
const UNEQUAL_VOC = 0.9; // of the highest: two modules fewer in a string of twenty
// The marked curves of one chart differ in both colour and dash.
const MARKS = [
  { colour: VERMILION },
  { colour: BLUE, dash: "8 4" },
  { colour: GREEN, dash: "2 4" },
  { colour: "#a8488a", dash: "10 4 2 4" },
  { colour: "#b57f00", dash: "14 5" },
  { colour: INK, dash: "4 4" },
];

/** The scan groups of the devices in service: each with its name, and its members' short names. */
function scanGroups(devices) {
  const inService = devices.filter((device) => device.status !== "retired");
  const grouped = Map.groupBy(inService, (device) => device.scan_group);
  const groups = [...grouped.values()].map((members) => {
    const shared = (key) =>
      members.every((each) => each[key] === members[0][key]) && members[0][key];
    const name = shared("inverter") || shared("module_type") || `${sentence(NOUN)}s`;
    const prefixes = [`${name}/`, `${name}-`, `${members[0].site}/`, `${members[0].site}-`];
    const prefix = prefixes.find((each) =>
      members.every(({ device_id }) => device_id.startsWith(each)),
    );
    const shortName = ({ device_id }) => device_id.slice(prefix?.length) || device_id;
    return { name, members, shortName, worst: members.toSorted(worstFirst)[0] };
  });
  // Many like devices fill several groups, which go by their first and last members.
  const byName = Map.groupBy(groups, (group) => group.name);
  return groups.map((group) => {
    const { name, members, shortName } = group;
    if (byName.get(name).length === 1) return group;
    return { ...group, name: `${name} ${span(shortName(members[0]), shortName(members.at(-1)))}` };
  });
}

/** The inputs' names, if the inverters share so many that each can have a column of its own. */
function gridColumns(groups) {
  const names = groups.flatMap(({ members, shortName }) => members.map(shortName));
  const columns = [...new Set(names)].sort(NATURAL.compare);
  const filled = names.length / (groups.length * columns.length);
  return filled > 0.5 && columns.length <= MOST_GRID_COLUMNS && columns;
}

function healthGrid(groups) {
  const columns = groups.length > 1 && gridColumns(groups);
  const cell = (device, { shortName }) =>
    h(
      `a.cell.${device.status}`,
      {
        href: addressOf({ device: device.device_id }),
        title: joined(
          device.device_id,
          statusName(device.status),
          isFlagged(device) && kindName(device.kind),
        ),
      },
      h("span.name", shortName(device)),
      isFlagged(device) && h("b", lossOf(device) >= 0.05 ? lossText(lossOf(device)) : "!"),
    );
  function cells(group) {
    const byName = Map.groupBy(group.members, group.shortName);
    return (columns || [...byName.keys()]).map(
      (name) => byName.get(name)?.map((device) => cell(device, group)) ?? h("span.unused"),
    );
  }
  const row = (group) => h("li", h("span.name", group.name), h("div", cells(group)));
  // Where only the first rows show, they are the worst.
  const first = FLEET.mailed ? Infinity : FIRST_GRID_ROWS;
  const rows =
    groups.length > first ? groups.toSorted((a, b) => worstFirst(a.worst, b.worst)) : groups;
  const met = new Set(groups.flatMap(({ members }) => members.map((device) => device.status)));
  const key = (status) => h("li", h(`span.cell.${status}`), statusName(status));
  return card(
    "grid",
    "Health",
    `Each ${NOUN}, with the power that it loses`,
    h("ul.legend.controls", STATUSES.filter((status) => met.has(status)).map(key)),
    longList("ul.grid", rows, row, first),
  );
}

function scansCard(groups) {
  const measured = groups.filter(({ members }) => members.some((device) => device.day));
  if (!measured.some(({ members }) => members.length > 1)) return null;
  measured.sort((a, b) => worstFirst(a.worst, b.worst));
  return card(
    "scans",
    "Scans",
    `The curves of one day, laid over one another. A coloured one is of a ${NOUN} that is now at fault or suspect.`,
    FLEET.scans_to_come &&
      h(
        "p.note",
        "Some earlier scans are not drawn yet. The next runs add them, as does ",
        h("code", "pvextract report"),
        ".",
      ),
    longList(
      "div.figures",
      measured,
      scanFigure,
      FLEET.mailed ? Infinity : FIRST_SCANS,
      FIRST_SCANS,
    ),
  );
}

/** It opens at the day that the verdict on the group's worst device rests on. */
function scanFigure(group) {
  const { name, worst } = group,
    holder = h("div.scan");
  const show = (day) =>
    fillLater(
      holder,
      loadScan(worst, day).then((sweeps) => scanChart(group, sweeps)),
    );
  const content = scanDays(worst).then((days) => {
    const day = isFlagged(worst) && days.includes(worst.day) ? worst.day : days.at(-1);
    return [h("figcaption", h("h3.name", name), dayChooser(days, day, show)), day && show(day)];
  });
  return fillLater(h("figure"), content);
}

function dayChooser(days, day, onChange) {
  const select = chooser(
    "Day",
    days.toReversed().map((each) => [each, each]),
    onChange,
  );
  return Object.assign(select, { value: day, disabled: days.length < 2 });
}

function scanChart({ name, members, shortName }, sweeps) {
  const flagged = members.filter(isFlagged).sort(worstFirst);
  const layer = (device, style) => {
    const sweep = sweeps.find((each) => each.device_id === device.device_id);
    if (!sweep) return [];
    const points = pointsOf(sweep, sweep.voltage_factor, sweep.current_factor);
    return sweepLayer(sweep, points, { href: addressOf({ device: device.device_id }), ...style });
  };
  const label = (device) => [
    deviceLink(device.device_id, shortName(device)),
    ` ${statusName(device.status).toLowerCase()}: ${kindName(device.kind).toLowerCase()}`,
  ];
  const others = members.filter((device) => !isFlagged(device));
  const grey = { colour: PALE_GREY, width: 1.2, name: flagged.length > 0 && "The others" };
  const marked = flagged.flatMap((device, index) =>
    layer(device, { ...MARKS[index % MARKS.length], width: 2.2, name: label(device) }),
  );
  const plain = others.flatMap((device) => layer(device, grey));
  return [
    curveChart(`The curves of ${name}`, 190, [...plain, ...marked.toReversed()]),
    legend([...marked, ...plain]),
    h("p.quiet", scanCaption(sweeps)),
  ];
}

function scanCaption(sweeps) {
  const times = present(sweeps, "local_time").sort(),
    [{ translated, per_module }] = sweeps;
  const irradiances = present(sweeps, "poa_global");
  // A curve that stands apart and is not marked needs a word.
  const [least, most] = extent(
    sweeps
      .filter(({ device_id, v_oc }) => v_oc && DEVICE_BY_ID.get(device_id).status === "ok")
      .map(({ v_oc, voltage_factor }) => v_oc * voltage_factor),
  );
  return joined(
    counted(sweeps.length, "curve"),
    span(times[0], times.at(-1)),
    translated
      ? "scaled to STC"
      : irradiances.length > 0 && withUnit(fixed(median(irradiances)), "W/m²"),
    per_module && "per module",
    least > 0 && least < UNEQUAL_VOC * most && "Voc differs, as with strings of unequal length",
  );
}
