// A device's irradiance and temperature bins.

const BINNED = {
  n_sweeps: { name: "Accepted sweeps", unit: "", scale: 1 },
  p_mp: INDICATORS.p_mp,
  resistance_series: INDICATORS.resistance_series,
  conductance_shunt: INDICATORS.conductance_shunt,
};

function binsCard({ bins }) {
  if (bins.length < 2) return null;
  const edges = (key) => [...ascending(new Set(present(bins, key)))];
  const irradiances = edges("irradiance_bin"),
    temperatures = edges("temperature_bin").reverse();
  const holder = h("div.scroller");
  function show(key) {
    const [low, high] = extent(present(bins, key));
    function cell(irradiance, temperature) {
      const bin = bins.find(
        (each) => each.irradiance_bin === irradiance && each.temperature_bin === temperature,
      );
      if (bin?.[key] == null) return h("td");
      const depth = high > low ? shareOf(bin[key], [low, high]) : 0.5;
      const style = `background: color-mix(in srgb, ${BLUE} ${8 + 47 * depth}%, white)`;
      const text = key === "n_sweeps" ? fixed(bin[key]) : figures(BINNED[key].scale * bin[key]);
      return h("td", { style, title: counted(bin.n_sweeps, "sweep") }, text);
    }
    const rows = temperatures.map((temperature) =>
      h(
        "tr",
        h("th", `${fixed(temperature)} °C`),
        irradiances.map((irradiance) => cell(irradiance, temperature)),
      ),
    );
    fill(
      holder,
      h(
        "table.matrix",
        rows,
        h(
          "tr",
          h("th", "W/m²"),
          irradiances.map((edge) => h("th", fixed(edge))),
        ),
      ),
    );
  }
  show("n_sweeps");
  const options = Object.entries(BINNED).map(([key, { name, unit }]) => [
    key,
    columnTitle({ title: name, unit }),
  ]);
  return card(
    "bins",
    "By irradiance and cell temperature",
    `Its last ${FLEET.binned_months} calendar months, as measured. A bin goes by its lower edges.`,
    chooser("Quantity", options, show),
    holder,
  );
}
