// What a chart does under the pointer: tips, links and zoom.

const HOVER_REACH = 24, // px
  SHORTEST_DRAG = 8; // px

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
