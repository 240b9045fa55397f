// The spread of the devices' degradation rates.

function rateSpread(devices) {
  const ratesOf = (indicator) => ascending(present(devices, `${indicator}_rate`));
  if (ratesOf("p_mp").length < 2) return null; // without sensors, the others are mostly scatter
  const rated = Object.keys(INDICATORS).filter((indicator) => ratesOf(indicator).length > 1);
  const holder = h("div");
  const show = (indicator) =>
    fill(holder, rateHistogram(indicator, ratesOf(indicator), devices.length));
  show(rated[0]);
  const options = rated.map((key) => [key, INDICATORS[key].name]);
  return card(
    "rates",
    "Degradation rates",
    `Their spread over the ${NOUN}s`,
    chooser("Indicator", options, show),
    holder,
  );
}

function rateHistogram(indicator, rates, total) {
  const [least, lower, middle, upper, most] = [0, 0.25, 0.5, 0.75, 1].map((q) =>
    quantile(rates, q),
  );
  // A few faulty devices must not squeeze all the others into one bar.
  const reach = 6 * (upper - lower) || Infinity;
  const low = Math.max(least, lower - reach),
    high = Math.min(most, upper + reach);
  const rough = Math.max((high - low) / Math.min(12 + rates.length / 4, 40), 0.02);
  const width = [1, 2, 5, 10]
    .map((step) => step * 10 ** Math.floor(Math.log10(rough)))
    .find((step) => step >= rough);
  const bars = [
    ...Map.groupBy(rates, (rate) => Math.floor(Math.min(Math.max(rate, low), high) / width)),
  ];
  const counts = bars.map(([, members]) => members.length);
  const tip = (index) => {
    const [, members] = bars[index];
    return `${counted(members.length, NOUN)}\n${span(signed(members[0], 2), signed(members.at(-1), 2))} %/yr`;
  };
  const layers = [
    ...bars.map(([place, members]) =>
      box([(place + 0.04) * width, (place + 0.96) * width], [0, members.length], {
        colour: PALE_BLUE,
      }),
    ),
    dots(
      bars.map(([place]) => (place + 0.5) * width),
      counts,
      { width: 0, tip },
    ),
    upright(middle, { colour: INK, dash: DASHED, name: `Median, ${signed(middle, 2)} %/yr` }),
  ];
  const beyond = countOf(rates, (rate) => rate < low || rate > high);
  return [
    legend(layers),
    chart({
      label: "Histogram of the rates",
      height: 200,
      x: {
        title: `Change in ${INDICATORS[indicator].name.toLowerCase()} (%/yr)`,
        range: [low - 3 * width, high + 3 * width],
      },
      y: {
        title: `${sentence(NOUN)}s (count)`,
        range: [0, 1.08 * Math.max(...counts)],
        ticks: (range) => numberTicks(range, 1),
      },
      layers,
    }),
    h(
      "p.quiet",
      rates.length > 3 &&
        `The middle half lies between ${signed(lower, 2)} and ${signed(upper, 2)} %/yr. `,
      beyond > 0 &&
        `The end bars include ${counted(beyond, NOUN)} further out; ` +
          `the whole range is ${signed(least, 2)} to ${signed(most, 2)}. `,
      rates.length < total && `No rate yet for ${counted(total - rates.length, NOUN)}.`,
    ),
  ];
}
