const LEAST_DRAG = 0.01;

function addElement(parent, className, style = {}) {
  const element = Object.assign(document.createElement("div"), { className });
  Object.assign(element.style, style);
  return parent.appendChild(element);
}

// One axis of the parallel coordinates. A drag sets its range, in heights from 0 to 1; a click clears it.
class Brush {
  constructor(strip, low, high, changed) {
    Object.assign(this, { low, high, range: null, box: addElement(strip, "brush") });
    this.set(null);
    const heightOf = (event) => {
      const { bottom, height } = strip.getBoundingClientRect();
      return Math.min(1, Math.max(0, (bottom - event.clientY) / height));
    };
    strip.onpointerdown = (down) => {
      const start = heightOf(down);
      strip.setPointerCapture(down.pointerId);
      this.set(null);
      strip.onpointermove = (move) => {
        const ends = [start, heightOf(move)].sort((a, b) => a - b);
        // An end near the tip takes the tip in, so that the best value is easy to catch.
        const snapped = ends.map((end) => (end < LEAST_DRAG ? 0 : end > 1 - LEAST_DRAG ? 1 : end));
        this.set(ends[1] - ends[0] < LEAST_DRAG ? null : snapped);
      };
    };
    strip.onpointerup = strip.onpointercancel = () => {
      strip.onpointermove = null;
      changed();
    };
  }

  set(range) {
    this.range = range;
    this.box.hidden = !range;
    if (!range) return;
    Object.assign(this.box.style, { bottom: `${100 * range[0]}%`, top: `${100 * (1 - range[1])}%` });
    const [low, high] = range.map((height) => shortNumber(this.low + height * (this.high - this.low)));
    Object.assign(this.box.dataset, { low, high });
  }

  heightOf(value) {
    return this.high > this.low ? (value - this.low) / (this.high - this.low) : 0.5;
  }

  holds(value) {
    return !this.range || (this.range[0] <= this.heightOf(value) && this.heightOf(value) <= this.range[1]);
  }
}

function linkAxes(plot, table, cloud) {
  const { margin, meta, xaxis, yaxis } = plot.layout;
  const percent = (value, [from, to]) => `${(100 * (value - from)) / (to - from)}%`;
  const inset = `${margin.t}px ${margin.r}px ${margin.b}px ${margin.l}px`;
  const layer = addElement(plot, "brushes", { inset });
  const tip = percent(0, yaxis.range);
  const brushes = meta.low.map((low, axis) => {
    const strip = addElement(layer, "axis", { left: percent(axis, xaxis.range), top: tip, bottom: tip });
    return new Brush(strip, low, meta.high[axis], update);
  });
  const inside = (row) => brushes.every((brush, axis) => brush.holds(table.columns[axis][row]));
  const pathOf = (rows) => ({
    x: rows.flatMap(() => [...brushes.keys(), null]),
    y: rows.flatMap((row) => [...brushes.map((brush, axis) => brush.heightOf(table.columns[axis][row])), null]),
  });
  const whole = [...plot.data];
  const faded = { mode: "lines", line: { color: "#e6eaee", width: 1 }, hoverinfo: "skip", showlegend: false };

  function update() {
    const active = brushes.some((brush) => brush.range);
    table.show(active ? inside : null);
    if (cloud) fadeOutside(cloud, inside);
    const chosen = whole.map((trace) =>
      trace.meta ? { ...trace, ...pathOf(trace.meta.filter(inside)), opacity: 0.85 } : trace,
    );
    return Plotly.react(plot, active ? [{ ...faded, ...pathOf(table.all) }, ...chosen] : [...whole], plot.layout);
  }

  return () => {
    brushes.forEach((brush) => brush.set(null));
    return update();
  };
}
