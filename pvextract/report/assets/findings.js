// What needs attention. A finding is a device's verdict together with its alert, or an alert that
// belongs to no verdict: one on a site, a sensor or silence. So a fault is listed once.

const LEADING_FINDINGS = 5;
const ALERTS_BY_DEVICE = Map.groupBy(ALERTS, (alert) => alert.device_id ?? null);
const SITE_ALERTS = Map.groupBy(ALERTS_BY_DEVICE.get(null) ?? [], (alert) => alert.site);

/** The alert, of the device or of its whole site, that tells of the same as its verdict. */
function alertOfVerdict(device) {
  const alerts = [
    ...(ALERTS_BY_DEVICE.get(device.device_id) ?? []),
    ...(SITE_ALERTS.get(device.site) ?? []),
  ];
  return isFlagged(device)
    ? alerts.find((alert) => ownKind(alert.kind) === ownKind(device.kind ?? ""))
    : undefined;
}

function verdictFinding(device) {
  const { device_id, site, status, kind, power_loss_pct, reference, day, message } = device;
  const alert = alertOfVerdict(device);
  const lost_watts = alert?.device_id ? alert.lost_watts : null; // not those of a whole site
  return {
    ...alert,
    lost_watts,
    device_id,
    site,
    status,
    kind,
    power_loss_pct,
    reference,
    day,
    message,
  };
}

const FINDINGS = (() => {
  const verdicts = DEVICES.filter(isFlagged)
    .filter((device) => !alertOfVerdict(device)?.kind.startsWith("site_"))
    .map((device) => verdictFinding(device));
  const told = new Set(verdicts.map((finding) => finding.alert_id));
  return [...verdicts, ...ALERTS.filter((alert) => !told.has(alert.alert_id))];
})();

/** Faults and open alerts come first, then suspects, then what somebody has acknowledged. */
function ranked(findings, cost = "power_loss_pct") {
  const tier = ({ state, status }) => (state === "acknowledged" ? 2 : status === "suspect" ? 1 : 0);
  const size = (finding) => finding[cost] ?? (finding.kind === "open_circuit" ? 1e99 : -1e99);
  return findings.toSorted((a, b) => tier(a) - tier(b) || size(b) - size(a));
}

function findingBadges({ status, state, severity }) {
  return [
    status && statusBadge({ status }),
    state === "open" && (severity === "critical" || !status) && badge(sentence(severity), severity),
    state && state !== "open" && badge(sentence(state), "unknown"),
  ];
}

/** `named` says whether to name its device, and `placed` whether to name the device's site too. */
function findingItem(finding, { named = true, placed = false } = {}) {
  const { device_id, site, kind, power_loss_pct: loss, lost_watts: watts, alert_id, onset } = finding;
  const cost = loss != null && [
    h("strong", lossText(loss)),
    h("span.quiet", watts == null ? "lost" : `${withUnit(figures(watts, 2), "W")} lost`),
  ];
  return h(
    finding.state && finding.state !== "open" ? "li.finding.settled" : "li.finding",
    h("div.cost", cost),
    h(
      "div",
      h(
        "h3",
        named && (device_id == null ? siteLink(site) : deviceLink(device_id)),
        h("span", kindName(kind), kind?.startsWith("site_") && ", whole site"),
        findingBadges(finding),
      ),
      h("p", unbroken(finding.message)),
      finding.note ? h("p.note", "Note: ", finding.note) : null,
      h(
        "p.quiet",
        placed && device_id != null && [siteLink(site), " · "],
        unbroken(
          joined(
            onset && !finding.message.includes(onset) && `Since ${onset}`,
            finding.resolved_on && `Resolved ${finding.resolved_on}`,
            finding.day && `Last measured ${finding.day}`,
            finding.reference && `Against ${FLEET.references[finding.reference]}`,
          ),
        ),
        alert_id && !FLEET.mailed && [" · Alert ", h("code", alert_id)],
      ),
    ),
  );
}

/** The costliest findings in full. On the fleet's page the others are in `groupedFindings`. */
function findingsCard(findings, { first, placed = false }) {
  if (!findings.length) return null;
  const holder = h("div");
  function rankBy(cost) {
    const listed = ranked(findings, cost).slice(0, placed ? first : Infinity);
    fill(
      holder,
      longList("ol.findings", listed, (each) => findingItem(each, { placed }), first),
    );
  }
  rankBy("power_loss_pct");
  const costs = [
    ["power_loss_pct", "By %"],
    ["lost_watts", "By watts"],
  ];
  const isPart = placed && findings.length > first;
  return card(
    "findings",
    isPart ? `The ${first} most urgent findings` : "Findings",
    "Faults first, ranked by the power that they cost",
    present(findings, "lost_watts").length > 1 && switcher("Ranking", costs, rankBy),
    holder,
  );
}

/** All findings, as a line per kind or site that opens to its list. */
function groupedFindings(findings) {
  const names = { kind: (each) => kindName(each.kind), site: (each) => siteName(each.site) };
  const holder = h("div");
  function group([name, members]) {
    const count = (holds, word) =>
      countOf(members, holds) > 0 && counted(countOf(members, holds), word);
    const [, worst] = extent(present(members, "power_loss_pct").concat(0));
    const summary = joined(
      count((each) => each.status === "fault", "fault"),
      count((each) => !each.status, "alert"),
      count((each) => each.status === "suspect", "suspect"),
      worst > 0 && `up to ${lossText(worst)} lost`,
    );
    const list = h("div");
    const draw = (each) => findingItem(each, { placed: true });
    const open = () => fill(list, longList("ol.findings", members, draw, 10));
    return h("details", { ontoggle: open }, h("summary", h("b.name", name), aside(summary)), list);
  }
  function groupBy(key) {
    const faults = ([, members]) => countOf(members, (each) => each.status !== "suspect");
    const groups = [...Map.groupBy(ranked(findings), names[key])];
    fill(
      holder,
      longList(
        "div.groups",
        groups.sort((a, b) => faults(b) - faults(a)),
        group,
        12,
      ),
    );
  }
  groupBy("kind");
  const keys = [
    ["kind", "By kind"],
    ["site", "By site"],
  ];
  const title = `All ${fixed(findings.length)} findings`;
  return card("grouped", title, null, switcher("Grouping", keys, groupBy), holder);
}
