// The ranges and ticks of a chart's axes.

/** About five round numbers in a range, each with its text. */
function numberTicks([low, high], smallestStep = 0) {
  const rough = Math.max((high - low) / 6, smallestStep),
    power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((each) => each * power).find((each) => each >= rough);
  const decimals = Math.min(Math.max(0, -Math.floor(Math.log10(step))), 20),
    ticks = [];
  for (let index = Math.ceil(low / step); index * step <= high && ticks.length < 12; index++)
    ticks.push([index * step, fixed(index * step, decimals)]);
  return ticks;
}

/** At most eight days or first days of months, in a range of day numbers. */
function dayTicks([low, high]) {
  const written = (day, parts) =>
    new Date(day * DAY_MS).toLocaleDateString("en-GB", {
      month: "short",
      timeZone: "UTC",
      ...parts,
    });
  const ticks = [],
    days = [1, 2, 7, 14].find((step) => (high - low) / step < 8);
  if (days) {
    for (let day = Math.ceil(low); day <= high; day += days)
      ticks.push([day, written(day, { day: "numeric" })]);
    return ticks;
  }
  const months = [1, 2, 3, 6, 12, 24].find((step) => (high - low) / step < 8 * 30) ?? 120;
  const year = new Date(low * DAY_MS).getUTCFullYear();
  for (let month = 0, day = low; day <= high; month += months) {
    day = Date.UTC(year, month) / DAY_MS;
    if (day >= low && day <= high) ticks.push([day, written(day, { year: "numeric" })]);
  }
  return ticks;
}

/** The least and the greatest of the finite values. */
function extent(values) {
  const sorted = ascending(values.filter(Number.isFinite));
  return sorted.length ? [sorted[0], sorted.at(-1)] : [0, 1];
}

function padded([low, high], share, least = 0) {
  const margin = Math.max(share * (high - low), least) || 1;
  return [low - margin, high + margin];
}

const shareOf = (value, [low, high]) => (value - low) / (high - low);
