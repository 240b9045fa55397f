// The words and number formats of all pages.

const DAY_MS = 86_400_000;
const NOUN = DEVICES.length && DEVICES.every((device) => device.inverter) ? "string" : "device";

/** The daily values at STC. `scale` turns the stored unit into the one that is shown. */
const INDICATORS = {
  p_mp: { name: "Maximum power", symbol: "Pmp", unit: "W", scale: 1 },
  resistance_series: { name: "Series resistance", symbol: "Rs", unit: "Ω", scale: 1 },
  conductance_shunt: { name: "Shunt conductance", symbol: "1/Rsh", unit: "mS", scale: 1000 },
  photocurrent: { name: "Photocurrent", symbol: "IL", unit: "A", scale: 1 },
  v_oc: { name: "Open-circuit voltage", symbol: "Voc", unit: "V", scale: 1 },
};

/** Why a sweep has no diode fit. */
const REASONS = new Map([
  ["dark", "too little irradiance; normal at dawn and dusk"],
  ["no_current", "every current is zero"],
  ["stepped", "shade, dirt or a damaged cell"],
  ["noisy", "the points scatter too much"],
  ["mixed", "the points are of several sweeps"],
  ["truncated", "part of the curve is missing"],
  ["too_short", "too few points"],
  ["clipped", "current beyond the tracer's range"],
  ["invalid", "no usable numbers"],
  ["poor_fit", "the diode model does not describe it"],
  ["no_knee", "the curve does not bend like a diode's"],
  ["out_of_bounds", "its parameters lie beyond the configured bounds"],
  ["no_fit", "no parameters were found"],
]);

const sentence = (word) => word[0].toUpperCase() + word.slice(1).replaceAll("_", " ");
const uncapitalised = (text) => text[0].toLowerCase() + text.slice(1);
const ownKind = (kind) => kind.replace(/^site_/, "");
const kindName = (kind) => (kind ? (FLEET.kinds[ownKind(kind)] ?? sentence(kind)) : "Deviation");
const statusName = (status) => FLEET.statuses[status][0];
const siteName = (site) => site || (SITES.size > 1 ? "No site" : "Fleet");

const STATUSES = Object.keys(FLEET.statuses); // worst first
const isFlagged = ({ status }) => status === "fault" || status === "suspect";
const lossOf = (device) => (isFlagged(device) ? device.power_loss_pct : null);
const worstFirst = (a, b) =>
  STATUSES.indexOf(a.status) - STATUSES.indexOf(b.status) || (lossOf(b) ?? 0) - (lossOf(a) ?? 0);

const NO_VALUE = "–";

const FORMATS = new Map(); // making one takes far longer than using it

function formatted(value, options) {
  const key = Object.entries(options).join();
  if (!FORMATS.has(key)) FORMATS.set(key, new Intl.NumberFormat("en-US", options));
  return value == null ? NO_VALUE : FORMATS.get(key).format(value).replaceAll("-", "−");
}

const places = (count) => ({ minimumFractionDigits: count, maximumFractionDigits: count });
const fixed = (value, count = 0) => formatted(value, { ...places(count), signDisplay: "negative" });
const signed = (value, count = 1) =>
  formatted(value, { ...places(count), signDisplay: "exceptZero" });

function figures(value, count = 3) {
  if (value == null) return NO_VALUE;
  const size = Math.abs(value);
  if (size >= 10 ** count) return fixed(value);
  const notation = size > 0 && size < 1e-4 ? "scientific" : "standard";
  const digits = { minimumSignificantDigits: count, maximumSignificantDigits: count };
  return formatted(value, { ...digits, notation }).replace("E", "e");
}

/** A sweep fixes a shunt only roughly, so a large one must not show all its digits. */
const shuntFigures = (ohms) => figures(ohms && Number(ohms.toPrecision(3)));

const withUnit = (text, unit) => (text === NO_VALUE || !unit ? text : `${text}\u00a0${unit}`);
const counted = (count, noun) => `${fixed(count)} ${noun}${count === 1 ? "" : "s"}`;
const joined = (...parts) => parts.filter(Boolean).join(" · ");
const percent = (text) => withUnit(text, "%");
const lossText = (loss) => percent(fixed(loss, loss === 100 ? 0 : 1));
const span = (first, last) => (first === last ? first : `${first} to ${last}`);

/** Days since 1970, from and to 2024-06-30. */
const dayNumber = (day) => Date.parse(day) / DAY_MS;
const isoDay = (number) => new Date(number * DAY_MS).toISOString().slice(0, 10);

/** An instant on the fleet's clock. */
function clockTime(instant) {
  const style = { dateStyle: "short", timeStyle: "short" };
  try {
    return new Date(instant).toLocaleString("sv-SE", { ...style, timeZone: FLEET.timezone });
  } catch {
    // a zone that this browser does not know
    return `${new Date(instant).toLocaleString("sv-SE", { ...style, timeZone: "UTC" })} UTC`;
  }
}

const ascending = (values) => Float64Array.from(values).sort();

function quantile(sorted, fraction) {
  const place = (sorted.length - 1) * fraction;
  const below = sorted[Math.floor(place)];
  return below + (sorted[Math.ceil(place)] - below) * (place % 1);
}

const median = (values) => quantile(ascending(values), 0.5);
const present = (rows, key) => rows.map((row) => row[key]).filter((value) => value != null);
const countOf = (rows, holds) => rows.reduce((count, row) => count + (holds(row) ? 1 : 0), 0);
