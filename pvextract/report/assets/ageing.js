// What a device has lost since its baseline, and how fast it changes.

const LOSS_SHARES = {
  photocurrent_loss_pct: "Photocurrent",
  series_loss_pct: "Series resistance",
  shunt_loss_pct: "Shunt",
  recombination_loss_pct: "Recombination",
  mismatch_loss_pct: "Mismatch",
  power_loss_pct: "Total",
};
const METHODS = { year_on_year: "year on year", robust_trend: "robust trend" };

function lossCard(device) {
  const [losses] = device.losses;
  if (!losses || !device.baselines.length) return null;
  const keys = Object.keys(LOSS_SHARES).filter((key) => losses[key] != null);
  const range = extent([0, 1, ...keys.map((key) => losses[key])]);
  function bar(key) {
    const [from, to] = extent([0, losses[key]]).map((value) => 100 * shareOf(value, range));
    return h(
      "li",
      h("span", LOSS_SHARES[key]),
      h("span.track", h("span", { style: `margin-left: ${from}%; width: ${to - from}%` })),
      h("span.number", percent(fixed(losses[key], 1))),
    );
  }
  return card(
    "loss",
    "All power lost since the baseline",
    `From ${device.baselines.at(-1).valid_from} to ${losses.last_day}${losses.reference === "peers" ? ", against its peers" : ""}. A gain is negative.`,
    h("ul.losses", keys.map(bar)),
    losses.out_of_date && h("p.note", "This is out of date: no later sweep could be used."),
    isFlagged(device) &&
      h(
        "p.quiet",
        "This counts all changes since the baseline. The verdict counts its fault alone.",
      ),
  );
}

function ratesCard({ rates }) {
  const known = Object.keys(INDICATORS).flatMap((key) =>
    rates.filter((row) => row.indicator === key && (row.rate ?? row.relative_rate) != null),
  );
  if (!known.length)
    return present(rates, "missing").map((what) =>
      h("p.quiet", `A degradation rate needs ${what}.`),
    );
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
