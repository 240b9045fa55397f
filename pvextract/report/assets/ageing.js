// What a device has lost since its baseline, and how fast it changes.

const LOSS_SHARES = {
  photocurrent_loss_pct: "Photocurrent",
  series_loss_pct: "Series resistance",
  shunt_loss_pct: "Shunt",
  recombination_loss_pct: "Recombination",
  mismatch_loss_pct: "Mismatch",
};
const SMALLEST_SPLIT_PCT = 1; // the proportions of a smaller loss are mostly scatter
const METHODS = { year_on_year: "year on year", robust_trend: "robust trend" };

/** Beside a verdict's figure, a second total would read as another value of it. So a device that
 * has a cost gets only the proportions, and none gets a total against the verdict's reference. */
function lossCard(device) {
  const [losses] = device.losses;
  if (!losses || !device.baselines.length) return null;
  const isPriced = lossOf(device) != null;
  const parts = Object.entries(LOSS_SHARES).map(([key, name]) => [name, losses[key] ?? 0]);
  const lost = parts.reduce((sum, [, part]) => sum + Math.max(part, 0), 0);
  if (isPriced && lost < SMALLEST_SPLIT_PCT) return null;
  const bars = isPriced
    ? parts.map(([name, part]) => [name, (100 * Math.max(part, 0)) / lost])
    : parts;
  if (!isPriced && losses.reference !== device.reference)
    bars.push(["Total", losses.power_loss_pct]);
  const range = extent([0, 1, ...bars.map(([, value]) => value)]);
  function bar([name, value]) {
    const [from, to] = extent([0, value]).map((each) => 100 * shareOf(each, range));
    return h(
      name === "Total" ? "li.total" : "li",
      h("span", name),
      h("span.track", h("span", { style: `margin-left: ${from}%; width: ${to - from}%` })),
      h("span.number", percent(fixed(value, isPriced ? 0 : 1))),
    );
  }
  const period = `from ${device.baselines.at(-1).valid_from} to ${losses.last_day}`;
  const against = losses.reference === "peers" ? " against its peers" : "";
  return card(
    "loss",
    "Where the power went",
    isPriced
      ? `Shares of all that it lost${against} ${period}, ageing and dirt included`
      : `Power lost${against} ${period}. A gain is negative.`,
    h("ul.losses", bars.map(bar)),
    losses.out_of_date && h("p.note", "This is out of date: no later sweep could be used."),
  );
}

function ratesCard({ rates }) {
  const known = Object.keys(INDICATORS).flatMap((key) =>
    rates.filter((row) => row.indicator === key && (row.rate ?? row.relative_rate) != null),
  );
  const lacking = (what) => h("p.quiet", `A degradation rate needs ${what}.`);
  if (!known.length) return !FLEET.mailed && present(rates, "missing").map(lacking);
  const rateColumn = (prefix, title) => ({
    key: `${prefix}rate`,
    title,
    unit: "%/yr",
    show: (rate, row) =>
      rate == null
        ? null
        : [
            signed(rate, 2),
            h(
              "div.quiet",
              `${signed(row[`${prefix}ci_low`], 2)} to ${signed(row[`${prefix}ci_high`], 2)}`,
            ),
          ],
  });
  const columns = [
    { key: "indicator", title: "Indicator", show: (key) => INDICATORS[key].name },
    rateColumn("", "At STC"),
    rateColumn("relative_", "Against peers"),
  ].filter((column) => hasValues(known, column));
  const { method, span_years } = known.find((row) => row.rate != null) ?? {};
  const subtitle = joined(
    "With their 95 % intervals",
    method && `${METHODS[method]} over ${fixed(span_years, 1)} years`,
  );
  return card("rates-of-device", "Degradation rates", subtitle, plainTable(columns, known));
}
