const LEAST_COPIED_DIGITS = 4;

// A column of solutions, with its limits and preferences. Python describes it: see front_data.py.
class Column {
  constructor(data) {
    Object.assign(this, { least: null, most: null, weight: null, aim: null, positions: data.values }, data);
    this.barred = new Set(data.barred);
  }

  get limited() {
    return this.least !== null || this.most !== null || this.barred.size > 0;
  }

  get label() {
    return this.name + (this.sign < 0 ? " (max)" : "");
  }

  holds(row) {
    const at = this.positions[row];
    if (at === null) return this.least === null && this.most === null;
    return at >= (this.least ?? at) && at <= (this.most ?? at) && !this.barred.has(at);
  }

  clear() {
    Object.assign(this, { least: null, most: null, barred: new Set() });
  }

  // Limits it to a dragged range of positions, rounded so that the typed limits can show it exactly.
  limitTo(ends) {
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    this.clear();
    const { categories, ends: [first, last], log } = this.axis;
    if (categories) {
      this.barred = new Set([...categories.keys()].filter((at) => at < low || at > high));
      return;
    }
    const spare = log ? 0 : Math.log10(Math.max(-first, last) / (last - first || 1));
    const digits = Math.min(17, 4 + Math.max(0, Math.floor(spare)));
    if (low > first) this.least = Number(low.toPrecision(digits));
    if (high < last) this.most = Number(high.toPrecision(digits));
  }

  // A typed limit that copies a displayed value is widened to take in the rows that display it.
  widened(end, number, text, rows) {
    const digits = String(Math.abs(number)).replace(/e.*|\./g, "").replace(/^0+|0+$/g, "").length;
    const copies = (shown) => shown === text || (digits >= LEAST_COPIED_DIGITS && Number(shown) === number);
    const values = rows.map((row) => this.values[row]).filter((x) => x !== null && copies(shortNumber(x)));
    return (end === "least" ? Math.min : Math.max)(number, ...values);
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
    const allowed = [...(this.axis.categories?.keys() ?? [])].filter((at) => !this.barred.has(at));
    if (allowed.length) return [allowed[0], allowed.at(-1)];
    return [this.least ?? this.axis.ends[0], this.most ?? this.axis.ends[1]];
  }

  text(row) {
    return this.axis?.categories?.[this.positions[row]] ?? shortNumber(this.values[row]);
  }

  // The barred values as exact text, and the way back.
  barredTexts() {
    return [...this.barred].map((at) => this.axis?.categories?.[at] ?? String(at));
  }

  bar(texts) {
    const position = (text) => (this.axis ? (this.axis.categories?.indexOf(text) ?? Number(text)) : text);
    this.barred = new Set(texts.map(position).filter((at) => !this.axis?.categories || at >= 0));
  }

  // How far a row is from its limits, as a share of the axis.
  miss(row) {
    if (this.holds(row)) return 0;
    const at = this.positions[row];
    if (at === null || this.barred.has(at)) return 1;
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

function clipped(text, length = 40) {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

function clamp(value, low, high) {
  return Math.min(high, Math.max(low, value));
}

function addElement(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// A cell for a value of a column. The style cuts long text short, and its title has all of it.
function addValue(line, text, className = "") {
  return addElement(line, "td", { textContent: text, title: text.length > 20 ? text : "", className });
}
