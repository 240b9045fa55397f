// A site's page, and the summary that it shares with the fleet's.

function tally(devices) {
  const counts = Object.fromEntries(STATUSES.map((status) => [status, 0]));
  for (const device of devices) counts[device.status]++;
  const days = [...new Set(present(devices, "day"))].sort();
  return { ...counts, first: days[0], last: days.at(-1), total: devices.length - counts.retired };
}

/** The answer to "where do I send someone?", in one sentence. */
function verdictLine({ fault, suspect, ok, unknown, total }, findings) {
  const alerts = countOf(findings, (each) => !each.status && each.state === "open");
  if (fault)
    return `${fixed(fault)} of ${counted(total, NOUN)} ${fault === 1 ? "needs" : "need"} a visit`;
  if (alerts) return `${counted(alerts, "open alert")}, and no ${NOUN} at fault`;
  if (suspect) return `No certain fault; ${counted(suspect, NOUN)} suspect`;
  if (!ok) return `No ${NOUN} can be judged yet`;
  return unknown ? `No fault found; ${counted(unknown, NOUN)} not judged` : "No fault found";
}

function statusTiles(counts, findings) {
  const acknowledged = countOf(
    findings,
    (each) => each.status === "fault" && each.state === "acknowledged",
  );
  const details = {
    fault: acknowledged ? `${fixed(acknowledged)} of them acknowledged` : "a visit is justified",
    suspect: "may be harmless",
    ok: "no deviation found",
    unknown: "too little data",
  };
  return h(
    "div.tiles",
    Object.entries(details).map(([status, detail]) =>
      tile([h(`span.cell.${status}`), statusName(status)], fixed(counts[status]), detail),
    ),
  );
}

const measuredOn = ({ first, last }) => first && `latest sweeps from ${span(first, last)}`;

const SHORT_GRID_ROWS = 12; // so many leave the findings on the first screen

/** The cards of one site. The findings lead if it is large, or if the fleet has no other. */
function siteCards(devices, findings, { isFleet = false } = {}) {
  const list = findingsCard(findings, { first: FLEET.mailed ? Infinity : LEADING_FINDINGS });
  if (devices.length === 1) return [list, singleDeviceCard(devices[0]), deviceTable(devices)];
  const groups = scanGroups(devices),
    grid = healthGrid(groups);
  const top = isFleet || groups.length > SHORT_GRID_ROWS ? [list, grid] : [grid, list];
  return [top, scansCard(groups), deviceTable(devices)];
}

/** A grid and a scan of one device would show nothing. */
function singleDeviceCard(device) {
  const content = deviceRecord(device).then((record) => [
    !isFlagged(device) &&
      h("p.note", deviceLink(device.device_id), ": ", record.message ?? statusName(device.status)),
    historyCard(record) || sweepCards(record),
  ]);
  return fillLater(h("div.stack"), content);
}

function sitePage(site) {
  const devices = SITES.get(site);
  if (!devices) return [trail(), heading(site, "This report has no such site.")];
  const findings = FINDINGS.filter((finding) => finding.site === site),
    counts = tally(devices);
  const inverters = new Set(present(devices, "inverter")).size;
  const title = verdictLine(counts, findings);
  return [
    !FLEET.mailed && trail(),
    heading(
      site || !FLEET.mailed
        ? h("span", h("span.name", siteName(site)), `: ${uncapitalised(title)}`)
        : title,
      joined(
        inverters && counted(inverters, "inverter"),
        counted(counts.total, NOUN),
        measuredOn(counts),
      ),
    ),
    statusTiles(counts, findings),
    siteCards(devices, findings),
    rateSpread(devices),
    termsCard(),
  ];
}

function termsCard() {
  const statuses = Object.values(FLEET.statuses).slice(0, -1);
  const terms = [...statuses, ...Object.entries(FLEET.terms)];
  return card(
    "terms",
    "Terms",
    null,
    h(
      "dl.terms",
      terms.map(([term, meaning]) => [h("dt", term), h("dd", meaning)]),
    ),
  );
}
