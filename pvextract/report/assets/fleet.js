// The fleet's page: where do I send someone today?

function fleetPage() {
  const counts = tally(DEVICES);
  if (!counts.last)
    return [welcome(), FLEET.last_run && dataQuality(), DEVICES.length > 0 && deviceTable(DEVICES)];
  const [onlySite] = SITES.size === 1 ? SITES.keys() : [];
  return [
    heading(
      verdictLine(counts, FINDINGS),
      joined(
        onlySite && `Site ${onlySite}`,
        SITES.size > 1 && counted(SITES.size, "site"),
        counted(counts.total, NOUN),
        measuredOn(counts),
      ),
      FAILED_FILES.length > 0 && [" · ", failedBadge()],
    ),
    statusTiles(counts, FINDINGS),
    SITES.size === 1
      ? siteCards(DEVICES, FINDINGS, { isFleet: true })
      : [
          findingsCard(FINDINGS, { first: LEADING_FINDINGS, placed: true }),
          siteRanking(),
          FINDINGS.length > LEADING_FINDINGS && groupedFindings(FINDINGS),
          deviceTable(DEVICES),
        ],
    h("div.pair", rateSpread(DEVICES), FLEET.last_run && dataQuality()),
  ];
}

function welcome() {
  const step = (...parts) =>
    h(
      "li",
      parts.map((part, index) => (index % 2 ? h("code", part) : part)),
    );
  return [
    heading(
      "No sweeps yet",
      FAILED_FILES.length
        ? "No file could be read. The reasons are below."
        : "This page fills in with the first run that finds some.",
    ),
    card(
      "start",
      "To begin",
      null,
      h(
        "ol.steps",
        step(
          "Put tracer files into ",
          FLEET.inbox,
          ". ",
          "pvextract inspect FILE",
          " shows how one will be read.",
        ),
        step("Run ", "pvextract run", " and reload this page."),
        step("One scan is enough to compare a device with its peers or its nameplate."),
      ),
    ),
  ];
}

/** Sites by the power that their faults cost, counted in whole devices. */
function siteRanking() {
  const rows = [...SITES].map(([site, devices]) => {
    const faults = devices.filter((device) => device.status === "fault").sort(worstFirst);
    const lost = faults.reduce((sum, device) => sum + Math.max(device.power_loss_pct ?? 0, 0), 0);
    const counts = tally(devices);
    const alerts = countOf(SITE_ALERTS.get(site) ?? [], (alert) => alert.state === "open");
    return {
      site,
      ...counts,
      lost: lost / 100,
      lost_pct: lost / counts.total,
      alerts,
      worst: faults[0]?.device_id,
    };
  });
  rows.sort(
    (a, b) => b.lost - a.lost || b.fault - a.fault || b.alerts - a.alerts || b.suspect - a.suspect,
  );
  const count = (key, title) => ({
    key,
    title,
    unit: "",
    worst: -1,
    show: (value) => fixed(value || null),
  });
  const shares = (_, row) =>
    h(
      "span.shares",
      ["fault", "suspect", "ok", "unknown"].map(
        (status) =>
          row[status] > 0 &&
          h(`span.${status}`, {
            style: `flex: ${row[status]}`,
            title: `${row[status]} ${statusName(status)}`,
          }),
      ),
    );
  const table = pagedTable("site", 10);
  table.update(
    [
      { key: "site", title: "Site", show: (site) => siteLink(site) },
      { key: "ok", title: "Health", by: (row) => row.ok / row.total, show: shares },
      count("total", `${sentence(NOUN)}s`),
      count("fault", "Faults"),
      count("suspect", "Suspect"),
      rows.some((row) => row.alerts) && count("alerts", "Site alerts"),
      {
        key: "lost",
        title: "Lost",
        unit: `${NOUN}s`,
        worst: -1,
        show: (value) => fixed(value || null, 2),
      },
      {
        key: "lost_pct",
        title: "Lost",
        unit: "%",
        worst: -1,
        show: (value) => fixed(value || null, 1),
      },
      { key: "worst", title: `Worst ${NOUN}`, show: (id) => id && deviceLink(id) },
      { key: "last", title: "Last sweep" },
    ].filter(Boolean),
    rows,
  );
  const subtitle = `Ranked by the power that their faults cost, counted in whole ${NOUN}s`;
  return card("sites", "Sites", subtitle, table);
}
