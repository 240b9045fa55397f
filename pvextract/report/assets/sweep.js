// A device's sweep of one day, against its peers' and the expected curve.

/** The two cards of one day's sweep. They open at the day that the verdict rests on. */
function sweepCards(device) {
  const days = device.scans.map(({ own }) => own.day);
  if (!days.length) return null;
  const pair = h("div.pair");
  function show(day) {
    const scan = device.scans[days.indexOf(day)];
    fill(
      pair,
      comparisonCard(device, scan, dayChooser(days, day, show)),
      fitCard(scan.own, device),
    );
  }
  show(days.includes(device.day) ? device.day : days.at(-1));
  return pair;
}

function comparisonCard(device, { own, others }, chooseDay) {
  const alike = others.filter(
    ({ device_id }) => DEVICE_BY_ID.get(device_id).module_type === device.module_type,
  );
  const peers = alike.filter((sweep) => sweep.has_curve);
  const factors = (sweep) => [
    sweep.voltage_factor / own.voltage_factor,
    sweep.current_factor / own.current_factor,
  ];
  // A site's peers may be on other inverters too.
  const arePeers = device.peers === "inverter" || (device.peers && !device.inverter);
  const layers = [
    ...peers.map((sweep) =>
      sweepLayer(sweep, pointsOf(sweep, ...factors(sweep)), {
        colour: PALE_GREY,
        width: 1.2,
        name: arePeers ? "Its peers" : `Other ${NOUN}s`,
        href: addressOf({ device: sweep.device_id }),
      }),
    ),
    sweepLayer(own, pointsOf(own), {
      colour: isFlagged(device) ? VERMILION : BLUE,
      width: 2.4,
      name: `This ${NOUN}`,
    }),
    own.day === device.day && expectedLayer(device, own, peers),
  ].filter(Boolean);
  const scaled = [
    own.translated && "irradiance and temperature",
    own.per_module && "number of modules",
  ].filter(Boolean);
  return card(
    "curve",
    peers.length ? "Its curve among the others" : "Its curve",
    conditions(own),
    chooseDay,
    legend(layers.toReversed()),
    curveChart("Its I-V curve", 300, layers),
    peers.length > 0 &&
      scaled.length > 0 &&
      h("p.quiet", `The others are scaled to its ${scaled.join(", and ")}.`),
  );
}

/** The curve of the reference that the verdict names, if that can be drawn, or else of another. */
function expectedLayer(device, own, peers) {
  const style = { colour: INK, width: 1.4, dash: DASHED };
  const [circuit] = device.expected;
  const hasPeers =
    peers.length > 1 && device.i_sc_peers_pct != null && device.v_oc_peers_pct != null;
  if (circuit && !(hasPeers && device.reference === "peers")) {
    const source = circuit.source === "history" ? "baseline" : "nameplate";
    return line(...modelCurve(circuit), { ...style, name: `Expected from its ${source}` });
  }
  if (!hasPeers) return null;
  const usual = device.baselines.at(-1) ?? {};
  const expected = (key) =>
    (own[key] * (100 + (usual[`${key}_peers_pct`] ?? 0))) / (100 + device[`${key}_peers_pct`]);
  const name =
    usual.i_sc_peers_pct == null
      ? "Its peers' median"
      : "Expected from its usual ratio to its peers";
  return line(...medianCurve(peers, expected("v_oc"), expected("i_sc")), { ...style, name });
}
