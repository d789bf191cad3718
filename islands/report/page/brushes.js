// In pixels: the least drag, the reach of a range's ends, and how near to a tip an end is open.
const LEAST_DRAG = 4;
const GRIP = 7;
const OPEN_END = 14;

// One axis of the parallel coordinates. A drag sets, moves or resizes its range; a click beside
// the range lifts it. A finger scrolls the page, unless it has first tapped the axis.
function addBrush(strip, column, changed) {
  const box = addElement(strip, "div", { className: "brush" });
  const ends = () => column.span().map((at) => [clamp(column.heightOf(at), 0, 1), at]).sort((a, b) => a[0] - b[0]);
  const show = () => {
    box.hidden = !column.limited;
    const [low, high] = ends();
    Object.assign(box.style, { bottom: `${100 * low[0]}%`, top: `${100 * (1 - high[0])}%` });
    if (!column.axis.categories) Object.assign(box.dataset, { low: shortNumber(low[1]), high: shortNumber(high[1]) });
  };
  const release = () => (strip.onpointermove = strip.onpointerup = strip.onpointercancel = null);

  strip.onpointerdown = (down) => {
    if (down.button) return;
    strip.onpointercancel = release;
    if (down.pointerType === "touch" && !strip.classList.contains("armed")) {
      strip.onpointerup = () => {
        release();
        for (const other of strip.parentElement.children) other.classList.toggle("armed", other === strip);
      };
      return;
    }
    const { bottom, height } = strip.getBoundingClientRect();
    const heightOf = (event) => (bottom - event.clientY) / height;
    const opened = (at) => (at < OPEN_END / height ? 0 : at > 1 - OPEN_END / height ? 1 : at);
    const { least, most, barred, limited } = column;
    const [start, [[low], [high]]] = [heightOf(down), ends()];
    const grips = (at) => limited && Math.abs(start - at) < GRIP / height;
    const within = limited && low < start && start < high;
    const rangeFor = (at) => {
      if (grips(low) || grips(high)) return [grips(high) ? low : high, opened(at)];
      if (!within) return [opened(start), opened(at)];
      const shift = clamp(at - start, -low, 1 - high);
      // Categories at its very ends move along too.
      const spare = column.axis.categories ? 0.5 / (column.axis.ends[1] - column.axis.ends[0] || 1) : 1e-12;
      return [low + shift - spare, high + shift + spare];
    };
    let dragged = false;
    strip.setPointerCapture(down.pointerId);
    strip.onpointermove = (move) => {
      dragged ||= Math.abs(move.clientY - down.clientY) >= LEAST_DRAG;
      if (!dragged) return;
      column.limitTo(rangeFor(heightOf(move)).map((at) => column.positionAt(at)));
      show();
    };
    strip.onpointerup = strip.onpointercancel = ({ type }) => {
      release();
      strip.classList.remove("armed");
      if (type === "pointercancel") Object.assign(column, { least, most, barred });
      else if (!dragged && !within) column.clear();
      if (dragged || limited) changed();
    };
  };
  return show;
}

// Lays a brush over each axis of a plot whose ranges and margins are fixed.
class Brushes {
  constructor(plot, changed) {
    Object.assign(this, { plot, changed, columns: null, layer: null });
  }

  show(columns) {
    const { margin, xaxis, yaxis } = this.plot.layout;
    const percent = (value, [from, to]) => `${(100 * (value - from)) / (to - from)}%`;
    // The strips stay while their axes do, so that a drawing never ends a drag.
    if (columns !== this.columns || !this.layer.isConnected) {
      this.layer?.remove();
      Object.assign(this, { columns, layer: addElement(this.plot, "div", { className: "brushes" }) });
      const tip = percent(0, yaxis.range);
      this.refreshers = columns.map((column, place) => {
        const strip = addElement(this.layer, "div", { className: "axis" });
        Object.assign(strip.style, { left: percent(place, xaxis.range), top: tip, bottom: tip });
        return addBrush(strip, column, this.changed);
      });
    }
    this.layer.style.inset = `${margin.t}px ${margin.r}px ${margin.b}px ${margin.l}px`;
    this.refreshers.forEach((refresh) => refresh());
  }
}
