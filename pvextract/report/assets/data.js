// The data in the page, and the data files beside it.

/** A column is an array, or runs of equal values, as records.py writes them. */
function valuesOf(column) {
  if (!column?.len) return column;
  const values = [];
  column.len.forEach((count, run) => {
    while (count--) values.push(column.value[run]);
  });
  return values;
}

/** Rows from an object that has a member per column. A column of nulls alone may be left out. */
function rowsOf(columns = {}) {
  const filled = Object.entries(columns)
    .map(([name, column]) => [name, valuesOf(column)])
    .filter(([, values]) => Array.isArray(values));
  // Copies of one object share its layout, which takes far less time and memory.
  const blank = Object.fromEntries(filled.map(([name]) => [name, null]));
  const rows = (filled[0]?.[1] ?? []).map(() => ({ ...blank }));
  for (const [name, values] of filled) rows.forEach((row, index) => (row[name] = values[index]));
  return rows;
}

const embedded = (id) => JSON.parse(document.getElementById(id).textContent);

const FLEET = embedded("data");
const DEVICES = rowsOf(FLEET.devices); // in the order of their names
const ALERTS = rowsOf(FLEET.alerts);
const PAST_SITE_ALERTS = rowsOf(FLEET.resolved_site_alerts);
// Devices that have no site go by the empty name.
for (const row of [...DEVICES, ...ALERTS, ...PAST_SITE_ALERTS]) row.site ??= "";

const DEVICE_BY_ID = new Map(DEVICES.map((device) => [device.device_id, device]));
const SITES = Map.groupBy(DEVICES, (device) => device.site);

class MissingFile extends Error {}

/** The tables of a data file. A page on file:// may not fetch JSON, but it may load a script. */
function readFile(name) {
  if (FLEET.mailed) return Promise.resolve(embedded(name));
  return new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: `data/${name}` });
    script.onload = () => resolve(script.tables);
    script.onerror = () => reject(new MissingFile());
    script.addEventListener("load", () => script.remove());
    document.head.append(script);
  });
}

const FILES_READ = new Map();

/** The rows of each table of a data file. */
function load(name) {
  const asRows = (tables) =>
    Object.fromEntries(Object.entries(tables).map(([table, columns]) => [table, rowsOf(columns)]));
  if (!FILES_READ.has(name)) FILES_READ.set(name, readFile(name).then(asRows));
  return FILES_READ.get(name);
}

const loadDetails = (device) => load(FLEET.files[device.chunk].details);

/** The days of the scans that the report has of a device's group, the oldest first. */
async function scanDays(device) {
  const { scans = [] } = await loadDetails(device);
  return scans
    .filter(
      ({ scan_group, day }) =>
        scan_group === device.scan_group && day in FLEET.files[device.chunk].scans,
    )
    .map((scan) => scan.day);
}

/** A sweep of each device of the group that has one on that day. */
async function loadScan(device, day) {
  const { sweeps } = await load(FLEET.files[device.chunk].scans[day]);
  return sweeps
    .filter((sweep) => sweep.scan_group === device.scan_group)
    .map((sweep) => ({ ...sweep, day }));
}
