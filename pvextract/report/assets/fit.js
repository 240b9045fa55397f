// A sweep with its fit, and the sweeps that were rejected.

/** The fit's currents at the sweep's voltages, and its name; nothing if it has no fit. */
function fitOf(sweep, voltage) {
  if (sweep.model)
    return [voltage.map((each) => modelCurrent(sweep, each)), `${sentence(sweep.model)}-diode fit`];
  if (sweep.stepped_current) return [unpacked(sweep, "stepped_current"), "Fit with bypass diodes"];
  return [];
}

function fitLayers(sweep) {
  const [voltage, current] = pointsOf(sweep),
    [fitted, name] = fitOf(sweep, voltage);
  const tip = (index) => `${figures(voltage[index], 4)} V, ${figures(current[index])} A`;
  return [
    dots(voltage, current, { colour: PALE_BLUE, name: "Measured", tip }),
    fitted && line(voltage, fitted, { colour: INK, width: 1.3, name }),
  ].filter(Boolean);
}

function fitCard(sweep, device) {
  const layers = fitLayers(sweep),
    [points, fit] = layers;
  const source = h("p.quiet", joined(`Sweep ${sweep.sweep_id}`, sweep.path));
  if (!fit) {
    const why = nothing(`This sweep has no fit: ${REASONS.get(sweep.reason) ?? sweep.reason}.`);
    return card(
      "fit",
      "Its fit",
      null,
      why,
      sweep.has_curve && curveChart("The sweep's points", 220, layers),
      source,
    );
  }
  const [scale, unit] = sweep.i_sc < 0.1 ? [1e6, "µA"] : [1e3, "mA"];
  const { x, y } = curveAxes(layers);
  const residuals = fit.y.map((value, index) => scale * (value - points.y[index]));
  const rmse = ["RMSE", withUnit(figures(scale * (sweep.rmse ?? sweep.stepped_rmse), 2), unit)];
  return card(
    "fit",
    sweep.model ? "Its fit" : "Its steps and their fit",
    null,
    legend(layers),
    chart({ label: "The sweep and its fit", height: 200, x: { range: x.range }, y, layers }),
    chart({
      label: "The residuals",
      height: 80,
      x,
      y: {
        title: `Fit − data (${unit})`,
        range: padded(extent([0, ...residuals]), 0.1),
        ticks: (range) => numberTicks(range, (range[1] - range[0]) / 5),
      },
      layers: [
        line(EDGES, [0, 0], { colour: GREY, width: 1 }),
        dots(points.x, residuals, { colour: BLUE, width: 4 }),
      ],
    }),
    sweep.model ? diodeFacts(sweep, rmse) : stepFacts(sweep, rmse, device),
    sweep.straight_to_v_oc &&
      h(
        "p.note",
        "It falls in a straight line from the knee to Voc. That is the instrument's interpolation, and no sign of resistance.",
      ),
    source,
  );
}

function diodeFacts(sweep, rmse) {
  const unresolved = sweep.unresolved
    ?.split(/, ?/)
    .map((name) => INDICATORS[name]?.name.toLowerCase() ?? name.replaceAll("_", " "));
  const saturation = unresolved?.includes("saturation current") ? null : sweep.saturation_current;
  return [
    facts([
      ["Fitted Rs", withUnit(figures(sweep.series_ohms), "Ω")],
      ["Rsh", withUnit(shuntFigures(sweep.shunt_ohms), "Ω")],
      ["I0", withUnit(figures(saturation, 2), "A")],
      sweep.ideality == null
        ? ["nNsVth", withUnit(figures(sweep.nNsVth), "V")]
        : ["Ideality", fixed(sweep.ideality, 2)],
      sweep.saturation_current_2 != null && [
        "I0 of diode 2",
        withUnit(figures(sweep.saturation_current_2, 2), "A"),
      ],
      sweep.ideality_2 != null && ["Its ideality", fixed(sweep.ideality_2, 2)],
      rmse,
    ]),
    unresolved && h("p.quiet", `This curve does not determine the ${unresolved.join(" or the ")}.`),
    sweep.hint && h("p.note", sentence(sweep.hint)),
  ];
}

function stepFacts(sweep, rmse, device) {
  const step = (share, index) =>
    h(
      "li",
      `${percent(fixed(100 * share))} of the cells give ${percent(fixed(100 * sweep.current_shares[index]))} of the others' current.`,
    );
  return [
    facts([
      ["Steps", fixed(sweep.n_steps)],
      // The verdict has the cost of steps that it names.
      (device.kind !== "stepped_curve" || sweep.day !== device.day) && [
        "Their cost in this sweep",
        lossText(sweep.mismatch_loss_pct),
      ],
      ["Fitted Rs", withUnit(figures(sweep.series_ohms), "Ω")],
      rmse,
    ]),
    h("ul.lines", Array.from(sweep.voltage_shares ?? [], step)),
  ];
}

function rejectedCard({ reasons, rejected, scans, last_day }) {
  const sum = (rows) => rows.reduce((total, row) => total + row.n_sweeps, 0);
  const without = reasons.filter(({ reason }) => reason);
  const isRecent = ({ day }) => dayNumber(day) > dayNumber(last_day) - FLEET.recent_days;
  const inScans = countOf(scans, ({ own }) => own.reason && isRecent(own));
  if (sum(without) <= inScans) return null;
  const example = (sweep) =>
    h(
      "figure",
      h("h3", sentence(sweep.reason), aside(conditions(sweep))),
      sweep.voltage
        ? curveChart("A rejected sweep", 160, fitLayers(sweep))
        : nothing("It has no points."),
      h("p.quiet", joined(`Sweep ${sweep.sweep_id}`, sweep.path)),
    );
  return card(
    "rejected",
    "Rejected sweeps",
    `${fixed(sum(without))} of the ${counted(sum(reasons), "sweep")} in the ${FLEET.recent_days} days up to ${last_day}`,
    reasonBars(
      without.map(({ reason, n_sweeps }) => [reason, n_sweeps]),
      sum(reasons),
    ),
    h(
      "div.figures",
      without
        .flatMap(({ reason }) => rejected.filter((sweep) => sweep.reason === reason))
        .map(example),
    ),
  );
}
