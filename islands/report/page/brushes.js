const LEAST_DRAG = 0.01;

// One axis of the parallel coordinates. A drag limits its column, and a click lifts the limits.
function addBrush(strip, column, changed) {
  const box = addElement(strip, "div", { className: "brush" });
  const heightOf = (event) => {
    const { bottom, height } = strip.getBoundingClientRect();
    const share = (bottom - event.clientY) / height;
    // An end near the tip takes the tip in, so that the best value is easy to catch.
    return share < LEAST_DRAG ? 0 : share > 1 - LEAST_DRAG ? 1 : share;
  };
  const show = () => {
    box.hidden = !column.limited;
    const ends = column.span().map((at) => [Math.min(1, Math.max(0, column.heightOf(at))), at]);
    const [low, high] = ends.sort((a, b) => a[0] - b[0]);
    Object.assign(box.style, { bottom: `${100 * low[0]}%`, top: `${100 * (1 - high[0])}%` });
    if (!column.axis.categories) Object.assign(box.dataset, { low: shortNumber(low[1]), high: shortNumber(high[1]) });
  };
  strip.onpointerdown = (down) => {
    const start = heightOf(down);
    strip.setPointerCapture(down.pointerId);
    column.clear();
    strip.onpointermove = (move) => {
      const end = heightOf(move);
      if (Math.abs(end - start) < LEAST_DRAG) column.clear();
      else column.limitTo([start, end].map((height) => column.positionAt(height)));
      show();
    };
  };
  strip.onpointerup = strip.onpointercancel = () => {
    strip.onpointermove = null;
    changed();
  };
  show();
}

// Lays a brush over each axis of a plot whose ranges and margins are fixed.
function addBrushes(plot, columns, changed) {
  const { margin, xaxis, yaxis } = plot.layout;
  const percent = (value, [from, to]) => `${(100 * (value - from)) / (to - from)}%`;
  plot.querySelector(".brushes")?.remove();
  const layer = addElement(plot, "div", { className: "brushes" });
  layer.style.inset = `${margin.t}px ${margin.r}px ${margin.b}px ${margin.l}px`;
  const tip = percent(0, yaxis.range);
  columns.forEach((column, place) => {
    const strip = addElement(layer, "div", { className: "axis" });
    Object.assign(strip.style, { left: percent(place, xaxis.range), top: tip, bottom: tip });
    addBrush(strip, column, changed);
  });
}
