// Charts. The marks are an SVG that stretches, and the labels are text placed in per cent, so a
// chart fits a phone or a sheet of paper by its style alone, with no drawing anew.

// After Okabe and Ito.
const BLUE = "#0072b2",
  PALE_BLUE = "#8fc1e0",
  VERMILION = "#d55e00",
  GREEN = "#007a5a",
  INK = "#1c2733",
  GREY = "#5c6975",
  PALE_GREY = "#aab4bd";
const DASHED = "6 4",
  DOTTED = "2 4";
const SIDE = 1000; // of the SVG, in its own units

// A layer's style: `colour`, `width` (px), `dash`, `opacity`; `name`, for the legend;
// `tip(index)`, the text beside the pointer; `href`, where a click leads.
/** A null in `y` breaks the line. */
const line = (x, y, style) => ({ mark: "line", x, y, width: 1.6, ...style });
const dots = (x, y, style) => ({ mark: "dots", x, y, width: 6, ...style });
/** An infinite coordinate stands for the edge of the chart. */
const box = (x, y, style) => ({ mark: "box", x, y, ...style });
const EDGES = [-Infinity, Infinity];
const upright = (x, style) => line([x, x], EDGES, style);

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes))
    if (value != null) element.setAttribute(name, value);
  return fill(element, ...children);
}

function layerPath(layer, xRange, yRange) {
  const units = (share) => (SIDE * Math.min(Math.max(share, -100), 100)).toFixed(1);
  const at = (x, y) => `${units(shareOf(x, xRange))} ${units(1 - shareOf(y, yRange))}`;
  const { mark, x, y, colour, opacity } = layer;
  if (mark === "box") {
    const corners = [at(x[0], y[0]), at(x[1], y[0]), at(x[1], y[1]), at(x[0], y[1])];
    return svg("path", { d: `M${corners.join("L")}Z`, fill: colour, opacity });
  }
  const isPoint = (index) => y[index] != null && !Number.isNaN(x[index] + y[index]);
  const moves = x.map((_, index) => {
    if (!isPoint(index)) return "";
    // A dot is a stroke of next to no length, which stays round however the SVG stretches.
    if (mark === "dots") return `M${at(x[index], y[index])}h.01`;
    return (isPoint(index - 1) ? "L" : "M") + at(x[index], y[index]);
  });
  const stroke = { stroke: colour, "stroke-width": layer.width, "stroke-dasharray": layer.dash };
  return svg("path", { d: moves.join(""), class: mark, ...stroke, opacity });
}

/**
 * An axis has a `range`, and may have a `title` and `ticks(range)`. A drag with the mouse calls
 * `onZoom` with the two ranges, and a double click with none; by default the chart itself zooms.
 */
function chart({ label, height, x, y, layers, onZoom }) {
  const element = h("div.chart", { role: "img", ariaLabel: label, layers });
  element.style.setProperty("--height", `${height}px`);
  function draw(xRange = x.range, yRange = y.range) {
    const xTicks = (x.ticks ?? numberTicks)(xRange),
      yTicks = (y.ticks ?? numberTicks)(yRange);
    const labels = (ticks, range, side) =>
      ticks.map(([at, text]) =>
        h("span", { style: `${side}: ${100 * shareOf(at, range)}%` }, text),
      );
    const rule = { colour: "#e9edf0", width: 1 };
    const grid = [
      ...xTicks.map(([at]) => upright(at, rule)),
      ...yTicks.map(([at]) => line(EDGES, [at, at], rule)),
    ];
    const paths = [...grid, ...layers].map((layer) => layerPath(layer, xRange, yRange));
    const viewBox = `0 0 ${SIDE} ${SIDE}`;
    const plot = h("div.plot", svg("svg", { viewBox, preserveAspectRatio: "none" }, paths));
    followPointer(plot, layers, paths.slice(grid.length), xRange, yRange);
    followDrag(plot, xRange, yRange, onZoom ?? draw);
    fill(
      element,
      h("span.y-title", y.title),
      h("div.y-ticks", labels(yTicks, yRange, "bottom")),
      plot,
      h(x.ticks === dayTicks ? "div.x-ticks.days" : "div.x-ticks", labels(xTicks, xRange, "left")),
      h("span.x-title", x.title),
    );
  }
  draw();
  return element;
}

/** A key for each name among the layers. */
function legend(layers) {
  const named = new Map(layers.filter((layer) => layer.name).map((layer) => [layer.name, layer]));
  const samples = {
    line: [
      [0, 1],
      [0.5, 0.5],
    ],
    dots: [[0.5], [0.5]],
    box: [
      [0, 1],
      [0, 1],
    ],
  };
  function key(layer) {
    const [x, y] = samples[layer.mark];
    const sample = layerPath({ ...layer, x, y }, [0, 1], [0, 1]);
    return svg("svg", { viewBox: `0 0 ${SIDE} ${SIDE}`, preserveAspectRatio: "none" }, sample);
  }
  return h(
    "ul.legend",
    [...named].map(([name, layer]) => h("li", key(layer), h("span", name))),
  );
}
