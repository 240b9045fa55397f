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
const HOVER_REACH = 24, // px
  SHORTEST_DRAG = 8; // px

// A layer's style: `colour`, `width` (px), `dash`, `opacity`; `name`, for the legend;
// `tip(index)`, the text beside the pointer; `href`, where a click leads.
/** A null in `y` breaks the line. */
const line = (x, y, style) => ({ mark: "line", x, y, width: 1.6, ...style });
const dots = (x, y, style) => ({ mark: "dots", x, y, width: 6, ...style });
/** An infinite coordinate stands for the edge of the chart. */
const box = (x, y, style) => ({ mark: "box", x, y, ...style });
const EDGES = [-Infinity, Infinity];
const upright = (x, style) => line([x, x], EDGES, style);

/** About five round numbers in a range, each with its text. */
function numberTicks([low, high], smallestStep = 0) {
  const rough = Math.max((high - low) / 6, smallestStep),
    power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((each) => each * power).find((each) => each >= rough);
  const decimals = Math.min(Math.max(0, -Math.floor(Math.log10(step))), 20),
    ticks = [];
  for (let index = Math.ceil(low / step); index * step <= high && ticks.length < 12; index++)
    ticks.push([index * step, fixed(index * step, decimals)]);
  return ticks;
}

/** At most eight days or first days of months, in a range of day numbers. */
function dayTicks([low, high]) {
  const written = (day, parts) =>
    new Date(day * DAY_MS).toLocaleDateString("en-GB", {
      month: "short",
      timeZone: "UTC",
      ...parts,
    });
  const ticks = [],
    days = [1, 2, 7, 14].find((step) => (high - low) / step < 8);
  if (days) {
    for (let day = Math.ceil(low); day <= high; day += days)
      ticks.push([day, written(day, { day: "numeric" })]);
    return ticks;
  }
  const months = [1, 2, 3, 6, 12, 24].find((step) => (high - low) / step < 8 * 30) ?? 120;
  const year = new Date(low * DAY_MS).getUTCFullYear();
  for (let month = 0, day = low; day <= high; month += months) {
    day = Date.UTC(year, month) / DAY_MS;
    if (day >= low && day <= high) ticks.push([day, written(day, { year: "numeric" })]);
  }
  return ticks;
}

/** The least and the greatest of the finite values. */
function extent(values) {
  const sorted = ascending(values.filter(Number.isFinite));
  return sorted.length ? [sorted[0], sorted.at(-1)] : [0, 1];
}

function padded([low, high], share, least = 0) {
  const margin = Math.max(share * (high - low), least) || 1;
  return [low - margin, high + margin];
}

const shareOf = (value, [low, high]) => (value - low) / (high - low);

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

/** Shows the tip of the point nearest to the pointer, and thickens its line if it is a link. */
function followPointer(plot, layers, paths, xRange, yRange) {
  const tip = h("div.tip", { hidden: true });
  let nearest;
  function follow(event) {
    const { left, bottom, width, height } = plot.getBoundingClientRect();
    nearest = { distance: event.type === "pointerleave" ? -1 : HOVER_REACH };
    for (const layer of layers.filter((each) => each.tip)) {
      layer.x.forEach((x, index) => {
        const [across, up] = [shareOf(x, xRange), shareOf(layer.y[index] ?? NaN, yRange)];
        const distance = Math.hypot(
          left + across * width - event.clientX,
          bottom - up * height - event.clientY,
        );
        if (distance < nearest.distance) nearest = { distance, layer, index, across, up };
      });
    }
    const { layer, index, across, up } = nearest;
    paths.forEach((path, place) =>
      path.classList.toggle("near", layers[place] === layer && !!layer.href),
    );
    plot.style.cursor = layer?.href ? "pointer" : "";
    tip.hidden = !layer;
    if (!layer) return;
    tip.textContent = layer.tip(index);
    tip.style = `left: ${100 * across}%; bottom: ${100 * up}%; translate: ${-100 * across}% -10px`;
  }
  for (const type of ["pointermove", "pointerdown", "pointerleave"])
    plot.addEventListener(type, follow);
  plot.onclick = (event) => {
    if (event.pointerType === "mouse" && nearest?.layer?.href) location.hash = nearest.layer.href;
  };
  plot.append(tip);
}

function followDrag(plot, xRange, yRange, zoom) {
  const frame = h("div.frame", { hidden: true });
  let start;
  /** The dragged part of the width and of the height. A level drag takes the whole height. */
  function shares(event) {
    const { left, bottom, width, height } = plot.getBoundingClientRect();
    const part = (from, to, size) =>
      Math.abs(to - from) < SHORTEST_DRAG ? [0, 1] : [from / size, to / size].sort((a, b) => a - b);
    return [
      part(start.clientX - left, event.clientX - left, width),
      part(bottom - start.clientY, bottom - event.clientY, height),
    ];
  }
  plot.onpointerdown = (event) => {
    if (event.pointerType !== "mouse" || event.button) return; // a finger must scroll
    start = event;
    plot.setPointerCapture(event.pointerId);
  };
  plot.onpointermove = (event) => {
    if (!start) return;
    const [[left, right], [low, high]] = shares(event);
    frame.hidden = right - left === 1 && high - low === 1;
    frame.style.inset = [1 - high, 1 - right, low, left]
      .map((share) => `${100 * share}%`)
      .join(" ");
  };
  plot.onpointerup = (event) => {
    const within = (part, [low, high]) => part.map((share) => low + share * (high - low));
    if (!frame.hidden) zoom(within(shares(event)[0], xRange), within(shares(event)[1], yRange));
    start = null;
  };
  plot.ondblclick = () => zoom();
  plot.append(frame);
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
