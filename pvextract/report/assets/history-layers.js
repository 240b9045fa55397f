// What a chart of a device's history is made of: values, levels and events.

const SMOOTHED_DAYS = 7;
const FEW_DAYS = 24; // up to so many are joined one by one, in small charts

/** The median of the days around each day. It stops at a repair, and breaks at a long gap. */
function runningMedian(days, values, baselines) {
  const x = [],
    y = [],
    reach = (SMOOTHED_DAYS - 1) / 2;
  const starts = baselines.map((baseline) => dayNumber(baseline.valid_from));
  const periodOf = (index) => starts.findLastIndex((start) => start <= days[index]);
  const longGap = 2 * SMOOTHED_DAYS * median(days.slice(1).map((day, index) => day - days[index]));
  for (const period of Map.groupBy(days.keys(), periodOf).values()) {
    period.forEach((index, place) => {
      if (!place || days[index] - days[index - 1] > longGap) {
        x.push(days[index]);
        y.push(null);
      }
      const near = period.slice(Math.max(place - reach, 0), place + reach + 1);
      x.push(days[index]);
      y.push(median(near.map((each) => values[each])));
    });
  }
  return [x, y];
}

function valueLayers({ key, unit, scale, relative }, rows, baselines) {
  const days = rows.map((row) => row.day),
    values = rows.map((row) => scale * row[key]);
  const errors = rows.map((row) => 1.96 * scale * (row[`${key}_stderr`] ?? 0));
  const tip = (index) =>
    `${isoDay(days[index])}\n${relative ? signed(values[index], unit === "%" ? 1 : 2) : figures(values[index], 4)}` +
    `${errors[index] ? ` ± ${figures(errors[index], 2)}` : ""} ${unit}\n` +
    (relative ? counted(rows[index].n_peers, "peer") : counted(rows[index].n_sweeps, "sweep"));
  const name = errors.some(Boolean) ? "A day, with its 95 % interval" : "A day";
  const crowded = rows.length > 200;
  const intervals = line(
    days.flatMap((day) => [day, day, day]),
    values.flatMap((value, index) => [value - errors[index], value + errors[index], null]),
    { colour: PALE_BLUE, width: 1, opacity: crowded ? 0.35 : 0.8 },
  );
  if (rows.length <= FEW_DAYS)
    return [
      dots(days, values, { colour: BLUE, width: 7, tip, name }),
      intervals,
      line(days, values, { colour: BLUE, width: 1 }),
    ];
  return [
    dots(days, values, { colour: PALE_BLUE, width: crowded ? 3.5 : 6, tip, name }),
    intervals,
    line(...runningMedian(days, values, baselines), {
      colour: BLUE,
      name: `Median of ${SMOOTHED_DAYS} days`,
    }),
  ];
}

/** What a chart must show. In a long history, a few shaded days must not flatten the rest. */
function usualValues([days, , joining]) {
  const sorted = ascending(joining.y.filter(Number.isFinite));
  const reach =
    5 * quantile(ascending(days.y.slice(1).map((value, k) => Math.abs(value - days.y[k]))), 0.5) ||
    0;
  return days.y.filter((value) => value >= sorted[0] - reach && value <= sorted.at(-1) + reach);
}

/** The levels that the values are judged against. */
function levelLayers({ key, scale, scatter, relative }, baselines) {
  const levels = baselines
    .filter((each) => each[key] != null)
    .flatMap((baseline) => {
      const level = scale * baseline[key],
        band = 2 * scale * (baseline[scatter] ?? 0);
      const x = [
        dayNumber(baseline.valid_from),
        baseline.valid_to ? dayNumber(baseline.valid_to) : Infinity,
      ];
      return [
        box(x, [level - band, level + band], {
          colour: GREY,
          opacity: 0.1,
          name: band > 0 && "Baseline ± 2σ of its days",
        }),
        line(x, [level, level], { colour: INK, width: 1.2, dash: DASHED, name: "Baseline" }),
      ];
    });
  return relative
    ? [line(EDGES, [0, 0], { colour: GREY, width: 1, name: "Its peers' median" }), ...levels]
    : levels;
}

function eventLayers(alerts, baselines) {
  return [
    ...alerts.flatMap(({ onset, resolved_on }) => [
      box([dayNumber(onset), resolved_on ? dayNumber(resolved_on) : Infinity], EDGES, {
        colour: VERMILION,
        opacity: 0.09,
        name: "Alert, from its onset",
      }),
      upright(dayNumber(onset), { colour: VERMILION }),
    ]),
    ...baselines.slice(1).map(({ valid_from }) =>
      upright(dayNumber(valid_from), {
        colour: GREEN,
        dash: DOTTED,
        width: 2,
        name: "Repair or swap",
      }),
    ),
  ];
}
