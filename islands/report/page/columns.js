// A column of the front, with its limits. Python describes it: see `FrontView.page_data`.
class Column {
  constructor(data) {
    Object.assign(this, { least: null, most: null, positions: data.values }, data);
    this.allowed &&= new Set(this.allowed);
  }

  get limited() {
    return this.least !== null || this.most !== null || this.allowed !== null;
  }

  holds(row) {
    const at = this.positions[row];
    if (at === null) return !this.limited;
    return at >= (this.least ?? at) && at <= (this.most ?? at) && (this.allowed?.has(at) ?? true);
  }

  clear() {
    this.least = this.most = this.allowed = null;
  }

  // Limits it to a dragged range of positions, rounded so that the typed limits can show it exactly.
  limitTo(ends) {
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    this.clear();
    const { categories, ends: [first, last], log } = this.axis;
    if (categories) {
      this.allowed = new Set([...categories.keys()].filter((at) => low <= at && at <= high));
      return;
    }
    const spare = log ? 0 : Math.log10(Math.max(-first, last) / (last - first || 1));
    const digits = Math.min(17, 4 + Math.max(0, Math.floor(spare)));
    if (low > first) this.least = Number(low.toPrecision(digits));
    if (high < last) this.most = Number(high.toPrecision(digits));
  }

  // From 0 at the foot of its parallel axis to 1 at the head.
  heightOf(position) {
    if (position === null) return null;
    const { ends, log, reversed } = this.axis;
    const [low, high, at] = [...ends, position].map((x) => (log ? Math.log10(Math.max(x, 1e-300)) : x));
    const share = high > low ? (at - low) / (high - low) : 0.5;
    return reversed ? 1 - share : share;
  }

  positionAt(height) {
    const { ends: [low, high], log, reversed } = this.axis;
    const share = reversed ? 1 - height : height;
    if (share <= 0 || share >= 1) return share <= 0 ? low : high;
    return log ? low * (high / low) ** share : low + share * (high - low);
  }

  // The least and the greatest position that its limits let through.
  span() {
    if (this.allowed?.size) return [Math.min(...this.allowed), Math.max(...this.allowed)];
    return [this.least ?? this.axis.ends[0], this.most ?? this.axis.ends[1]];
  }

  text(row) {
    return this.axis?.categories?.[this.positions[row]] ?? shortNumber(this.values[row]);
  }

  // How far a row is from its limits, as a share of the axis.
  miss(row) {
    if (this.holds(row)) return 0;
    const at = this.positions[row];
    if (at === null || this.allowed) return 1;
    const [low, high] = this.axis.ends;
    return Math.max((this.least ?? at) - at, at - (this.most ?? at)) / (high - low || 1);
  }
}

function shortNumber(value) {
  if (typeof value !== "number" || Number.isSafeInteger(value)) return String(value ?? "");
  const size = Math.abs(value);
  if (size < 1e-3 || size >= 1e9) return value.toExponential(3);
  return size >= 1e5 ? value.toFixed(0) : value.toPrecision(5);
}

function roughNumber(value) {
  const size = Math.abs(value);
  if (size && (size < 1e-3 || size >= 1e7)) return value.toExponential(1);
  return size >= 1000 ? value.toFixed(0) : String(Number(value.toPrecision(size < 0.1 ? 2 : 4)));
}

function addElement(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}
