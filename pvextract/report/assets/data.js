// The data in the page, and the data files beside it.

function bytesOf(base64) {
  const text = atob(base64),
    bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes.buffer;
}

const finiteOrNull = (numbers) => [...numbers].map((each) => (Number.isFinite(each) ? each : null));

/** The values of a column, in any of the forms that records.py describes. */
function valuesOf({ values, repeats, floats, integers, lengths }) {
  if (repeats) return values.flatMap((value, run) => Array(repeats[run]).fill(value));
  if (values) return values;
  const numbers = floats ? new Float32Array(bytesOf(floats)) : new Int16Array(bytesOf(integers));
  if (!lengths) return finiteOrNull(numbers);
  let end = 0;
  return Array.from(new Uint16Array(bytesOf(lengths)), (length) =>
    length ? numbers.subarray(end, (end += length)) : null,
  );
}

const rowsOf = (table = {}) =>
  transposed(Object.entries(table).map(([name, column]) => [name, valuesOf(column)]));

/** A row for each day, from a device's row of lists. */
const daysOf = ({ device_id, ...lists }) =>
  transposed(Object.entries(lists).map(([name, list]) => [name, finiteOrNull(list)]));

/** Rows from pairs of a column's name and its values. */
function transposed(columns) {
  // Copies of one object share its layout, which takes far less time and memory.
  const blank = Object.fromEntries(columns.map(([name]) => [name, null]));
  const rows = (columns[0]?.[1] ?? []).map(() => ({ ...blank }));
  for (const [name, values] of columns) rows.forEach((row, index) => (row[name] = values[index]));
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
  return scans.filter((scan) => scan.scan_group === device.scan_group).map((scan) => scan.day);
}

/** A sweep of each device of the group that has one on that day. */
async function loadScan(device, day) {
  const { sweeps } = await load(FLEET.files[device.chunk].scans[day]);
  return sweeps.filter((sweep) => sweep.scan_group === device.scan_group);
}
