// The data of the last run: its files, and the sweeps that have no diode fit.

const QUALITY = FLEET.quality ?? { run: FLEET.last_run, rejections: [], accepted: { total: 0 } };
const N_JUDGED = QUALITY.rejections.reduce((sum, [, count]) => sum + count, QUALITY.accepted.total);
const FAILED_FILES = rowsOf(FLEET.failed_files);

const FLAGS = {
  no_irradiance: "without irradiance. Values at STC need a poa_global column or a sensor log.",
  no_temperature: "without temperature. Values at STC need a temp_module column or a sensor log.",
  unsteady_light: "taken in changing irradiance.",
  irradiance_mismatch: "whose Isc disagrees with the irradiance.",
  tracer_mismatch: "whose key points disagree with the tracer's own.",
};

function dataQuality() {
  const { run, rejections, accepted } = QUALITY;
  const when =
    `Run ${run.run_id}, ${clockTime(run.started_at)}` +
    (run.run_id === FLEET.last_run.run_id
      ? ""
      : `. No sweep has come since; the last run was ${clockTime(FLEET.last_run.started_at)}`);
  const failed = FAILED_FILES[0]?.total;
  return card(
    "quality",
    "Data quality",
    when,
    failed && [h("h3", failedBadge()), fileList(FAILED_FILES)],
    h("h3", joined(`${counted(run.n_files_loaded, "file")} read`, !failed && "none failed")),
    N_JUDGED > 0 && [
      h("h3", `${fixed(N_JUDGED - accepted.total)} of ${counted(N_JUDGED, "sweep")} rejected`),
      reasonBars(rejections, N_JUDGED),
      Object.entries(FLAGS).map(
        ([flag, words]) =>
          accepted[flag] > 0 &&
          h("p.quiet", `${counted(accepted[flag], "accepted sweep")} ${words}`),
      ),
    ],
    [
      [rowsOf(FLEET.remarked_files), "read with a remark"],
      [rowsOf(FLEET.ignored_files), "ignored"],
    ].map(
      ([files, fate]) =>
        files.length > 0 &&
        h("details", h("summary", `${counted(files[0].total, "file")} ${fate}`), fileList(files)),
    ),
  );
}

const failedBadge = () =>
  badge(`${counted(FAILED_FILES[0].total, "file")} could not be read`, "critical");

function fileList(files) {
  const draw = ({ path, reason }) =>
    h(
      "li",
      h("b", path),
      aside(reason.startsWith(`${path}: `) ? reason.slice(path.length + 2) : reason),
    );
  return [
    longList("ul.lines", files, draw, 3),
    files[0].total > files.length &&
      h("p.quiet", `The files table has all ${fixed(files[0].total)}.`),
  ];
}
