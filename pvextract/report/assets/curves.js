// I-V curves: the points of a sweep, the diode model, and the median of several curves.

const FULL_SCALE = 32767, // as in curves.py
  NOT_A_NUMBER = -32768;

function unpacked(sweep, name, factor = 1) {
  const unit = (factor * sweep[`${name}_scale`]) / FULL_SCALE;
  return Array.from(sweep[name] ?? [], (n) => (n === NOT_A_NUMBER ? NaN : n * unit));
}

const pointsOf = (sweep, voltageFactor = 1, currentFactor = 1) => [
  unpacked(sweep, "voltage", voltageFactor),
  unpacked(sweep, "current", currentFactor),
];

/** The current of one or two diodes at a voltage, by bisection of the voltage across them. */
function modelCurrent(circuit, voltage) {
  const { photocurrent, resistance_series, conductance_shunt } = circuit;
  const currentAt = (across) =>
    photocurrent -
    circuit.saturation_current * Math.expm1(across / circuit.nNsVth) -
    (circuit.nNsVth_2 ? circuit.saturation_current_2 * Math.expm1(across / circuit.nNsVth_2) : 0) -
    conductance_shunt * across;
  let low = Math.min(voltage, 0),
    high = Math.max(voltage, 0) + photocurrent * resistance_series;
  for (let step = 0; step < 40; step++) {
    const middle = (low + high) / 2;
    if (middle - resistance_series * currentAt(middle) < voltage) low = middle;
    else high = middle;
  }
  return currentAt(high);
}

/** The model's curve from 0 V to its Voc. */
function modelCurve(circuit) {
  const beyondVoc = circuit.nNsVth * Math.log1p(circuit.photocurrent / circuit.saturation_current);
  const voltage = Array.from({ length: 101 }, (_, index) => beyondVoc * Math.sqrt(index / 100));
  return [voltage, voltage.map((each) => modelCurrent(circuit, each))];
}

/** The median shape of some sweeps, stretched to a Voc and an Isc. It is taken along rays from
 * the origin, which cross both the level and the steep part of a curve at a wide angle. */
function medianCurve(sweeps, vOc, iSc) {
  const polar = sweeps.map((sweep) => {
    const [x, y] = pointsOf(sweep, 1 / sweep.v_oc, 1 / sweep.i_sc);
    const points = x.map((_, k) => [Math.atan2(y[k], x[k]), Math.hypot(x[k], y[k])]);
    return [[0, 1], ...points, [Math.PI / 2, 1]].sort((a, b) => a[0] - b[0]);
  });
  function radius(points, angle) {
    const next = Math.max(
      points.findIndex(([each]) => each >= angle),
      1,
    );
    const [[a0, r0], [a1, r1]] = points.slice(next - 1, next + 1);
    return a1 > a0 ? r0 + ((r1 - r0) * (angle - a0)) / (a1 - a0) : r1;
  }
  const angles = Array.from({ length: 61 }, (_, index) => (Math.PI / 2) * (1 - index / 60));
  const radii = angles.map((angle) => median(polar.map((points) => radius(points, angle))));
  return [
    angles.map((angle, k) => vOc * radii[k] * Math.cos(angle)),
    angles.map((angle, k) => iSc * radii[k] * Math.sin(angle)),
  ];
}

/** A sweep as a layer: a line if it has a curve, else its points. No current lies on the axis. */
function sweepLayer(sweep, [x, y], style) {
  const tip = (index) => `${sweep.device_id}\n${figures(x[index], 4)} V, ${figures(y[index])} A`;
  if (sweep.has_curve) return line(x, y, { tip, ...style });
  if (sweep.reason === "no_current") return line([0, Infinity], [0, 0], style);
  return dots(x, y, { tip, ...style, width: 3.5, dash: null });
}

/** From the origin, and no further below zero than the measured points go. */
function curveAxes(layers) {
  const measured = layers.filter((layer) => layer.tip);
  const range = (key) => {
    const [, high] = extent([0, ...layers.flatMap((layer) => layer[key])]),
      [low] = extent([0, ...measured.flatMap((layer) => layer[key])]);
    const size = high - low || 1;
    return [low - 0.015 * size, low + 1.05 * size];
  };
  return {
    x: { title: "Voltage (V)", range: range("x") },
    y: { title: "Current (A)", range: range("y") },
  };
}

const curveChart = (label, height, layers) =>
  chart({ label, height, layers, ...curveAxes(layers) });

const conditions = (sweep) =>
  joined(
    `${sweep.day} ${sweep.local_time}`,
    sweep.poa_global != null && withUnit(fixed(sweep.poa_global), "W/m²"),
    sweep.temp_cell != null && withUnit(fixed(sweep.temp_cell), "°C"),
  );
