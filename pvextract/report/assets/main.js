// Shows the page that the address names: index.html, #site=NAME or #device=NAME.

const STALE_AFTER_DAYS = 2;
const byId = (id) => document.getElementById(id);

/** A failed run writes no report, so an old one must not pass for this morning's. */
function notices() {
  const run = FLEET.last_run,
    age = Math.floor((Date.now() - Date.parse(FLEET.written_at)) / DAY_MS);
  return [
    age >= STALE_AFTER_DAYS &&
      `This report was written ${age} days ago. If runs are scheduled, check them with "pvextract status".`,
    run &&
      run.status !== "completed" &&
      `Run ${run.run_id} did not complete, so these results may be partial. ${run.error ?? ""}`,
  ]
    .filter(Boolean)
    .map((text) => h("p.notice", text));
}

function buildPage(device, site) {
  if (device !== null) return devicePage(device).catch((error) => [trail(), explainMissing(error)]);
  if (site !== null) return sitePage(site);
  return FLEET.mailed ? sitePage(DEVICES[0].site) : fleetPage();
}

// The pages of the fleet and its sites are kept, each with its search, order and place.
const KEPT_PAGES = new Map();
const FLEET_NAME = FLEET.mailed ? DEVICES[0].site : FLEET.name;

async function showPage() {
  const address = location.hash,
    wanted = new URLSearchParams(address.slice(1));
  const [device, site] = [wanted.get("device"), wanted.get("site")];
  const page = KEPT_PAGES.get(address) ?? h("main", await buildPage(device, site));
  if (address !== location.hash) return; // the reader has moved on meanwhile
  if (device === null) KEPT_PAGES.set(address, page);
  const before = byId("pages").firstChild;
  if (before) before.scrolledTo = scrollY;
  page.dataset.address = address;
  fill(byId("pages"), page);
  document.title = joined(device ?? site, FLEET_NAME, "pvextract");
  scrollTo(0, page.scrolledTo ?? 0);
}

fill(byId("fleet-name"), FLEET_NAME);
fill(byId("stamp"), `Written ${clockTime(FLEET.written_at)} (${FLEET.timezone})`);
if (!FLEET.mailed) fill(byId("notices"), notices());
history.scrollRestoration = "manual";
addEventListener("hashchange", showPage);
showPage();
