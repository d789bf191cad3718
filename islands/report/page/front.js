const LETTER_WIDTH = 8;
const AXIS_WIDTH = 72;

// The front's plots, controls and table, all drawn from one state: the columns and their limits.
class Front {
  constructor(data) {
    this.columns = data.columns.map((column) => new Column(column));
    const named = (name) => this.columns.find((column) => column.name === name);
    const { rank, parts, trueFront, rule } = data;
    Object.assign(this, { rank, parts, trueFront, rule, picked: null, drawing: Promise.resolve() });
    Object.assign(this, { color: named(data.color), axes: data.axes.map(named), scatter: data.scatter.map(named) });
    this.all = [...rank.keys()];
    this.plots = { scatter: document.getElementById("scatter"), parallel: document.getElementById("parallel") };
    this.controls = new Controls(this);
    this.table = new SolutionTable(this.columns, (row) => this.pick(row));
    document.getElementById("clear").onclick = () => {
      this.columns.forEach((column) => column.clear());
      this.limitsChanged();
    };
  }

  async start() {
    await this.update();
    const { scatter } = this.plots;
    scatter.on("plotly_selected", (event) => {
      if (!event?.range) return;
      this.scatter.forEach((column, place) => column.limitTo(event.range["xy"[place]]));
      this.limitsChanged();
    });
    scatter.on("plotly_click", ({ points: [{ customdata: row }] }) => {
      if (row !== undefined && row !== this.chosen) this.pick(row);
    });
  }

  pick(row) {
    this.picked = row === this.picked ? null : row;
    return this.update();
  }

  limitsChanged() {
    this.picked = null;
    return this.update();
  }

  update() {
    const limited = this.columns.filter((column) => column.limited);
    this.inside = this.all.map((row) => limited.every((column) => column.holds(row)));
    const rows = this.all.filter((row) => this.inside[row]);
    this.chosen = this.picked ?? (rows.length ? leastBy(rows, (row) => this.rank[row]) : null);
    document.getElementById("verdict").textContent = this.verdict(limited);
    document.getElementById("clear").disabled = !limited.length && this.picked === null;
    this.controls.refresh();
    this.table.show(limited.length ? this.inside : null, this.chosen);
    this.drawLegend();
    // One drawing at a time, and none inside the plot's own event.
    this.drawing = this.drawing.then(() => this.drawScatter()).then(() => this.drawParallel());
    return this.drawing;
  }

  verdict(limited) {
    if (this.picked !== null) return "The solution that you picked.";
    const best = this.rule ? `The best solution for ${this.rule}` : "The balanced compromise";
    if (this.chosen !== null) return `${best}${limited.length ? " within the limits" : ""}.`;
    const row = leastBy(this.all, (row) => limited.reduce((sum, column) => sum + column.miss(row), 0));
    const misses = limited.filter((column) => !column.holds(row)).map((x) => `${x.name} = ${x.text(row)}`);
    return `No solution meets the limits on this page. The nearest misses them with ${misses.join(", ")}.`;
  }

  // The rows that the limits exclude, and then those of each colour.
  shades() {
    const { shades, shadeOf } = this.color.axis;
    const groups = [this.parts.faded, ...shades.map(([, colour]) => colour)].map((colour) => ({ colour, rows: [] }));
    for (const row of this.all) groups[this.inside[row] ? shadeOf[row] + 1 : 0].rows.push(row);
    return groups.filter(({ rows }) => rows.length);
  }

  drawLegend() {
    const legend = document.getElementById("legend");
    legend.replaceChildren();
    addElement(legend, "strong", { textContent: this.color.axis.legend });
    for (const [name, colour] of this.color.axis.shades) {
      const entry = addElement(legend, "span");
      addElement(entry, "i", { className: "swatch" }).style.background = colour;
      entry.append(name);
    }
  }

  drawScatter() {
    const { scatter: columns, parts, chosen, trueFront } = this;
    const flat = columns.length === 2;
    const along = (value) => Object.fromEntries(columns.map((column, place) => ["xyz"[place], value(column)]));
    const markers = (color, size) => ({
      type: flat ? "scatter" : "scatter3d",
      mode: "markers",
      marker: { color, size: flat ? size : size / 2, opacity: 0.85 },
    });
    const traces = this.shades().map(({ colour, rows }) => ({
      ...markers(colour, 7),
      ...along((column) => rows.map((row) => column.positions[row])),
      customdata: rows,
      hoverinfo: "text",
      hovertext: rows.map((row) => columns.map((x) => `${x.axis.label}: ${literal(x.text(row))}`).join("<br>")),
    }));
    const objectives = new Set(columns.filter((column) => column.sign));
    const showsTrueFront = trueFront !== null && objectives.size === columns.length;
    if (showsTrueFront) traces.unshift({ ...markers(parts.faint, 3), ...along((x) => trueFront[x.name]), hoverinfo: "skip" });
    document.getElementById("true-front").hidden = !showsTrueFront;

    const placed = chosen !== null && columns.every((column) => column.positions[chosen] !== null);
    const place = (column) => (column.axis.log ? Math.log10(column.positions[chosen]) : column.positions[chosen]);
    const annotations = placed ? [{ ...parts.pointer, ...along(place) }] : [];
    const axes = columns.map((column, i) => {
      const name = `${"xyz"[i]}axis`;
      if (flat) return [name, column.axis.layout];
      // A scene's titles know tags but no entities.
      const title = { text: column.name.replaceAll("<", "<\u200b") + (column.sign < 0 ? " (max)" : ""), font: { size: 12 } };
      return [name, { ...parts.scene[name], ...column.axis.layout, title }];
    });
    const frame = { ...Object.fromEntries(axes), annotations };
    const plot = this.plots.scatter;
    const side = plot.offsetWidth < 420 ? 0.85 : 1; // A narrow plot needs room for the titles.
    const touch = matchMedia("(hover: none)").matches;
    const layout = flat
      ? { ...frame, dragmode: touch ? false : "select", selections: [] }
      : { scene: { ...parts.scene, ...frame, aspectmode: "manual", aspectratio: { x: side, y: side, z: side } }, dragmode: "turntable", uirevision: "kept" };
    return this.draw(plot, traces, { ...layout, height: Math.min(420, plot.offsetWidth) });
  }

  async drawParallel() {
    const { axes, parts, chosen } = this;
    const plot = this.plots.parallel;
    const lines = (rows, color) => ({
      mode: axes.length > 1 ? "lines" : "markers",
      x: rows.flatMap(() => [...axes.keys(), null]),
      y: rows.flatMap((row) => [...axes.map((column) => column.heightOf(column.positions[row])), null]),
      line: { color, width: 1, simplify: false },
      opacity: Math.min(0.9, Math.max(0.25, 10 / Math.sqrt(this.inside.filter(Boolean).length))),
      hoverinfo: "skip",
    });
    const traces = this.shades().map(({ colour, rows }) => lines(rows, colour));
    if (chosen !== null) traces.push({ ...lines([chosen]), ...parts.chosen });

    const longest = Math.min(400, LETTER_WIDTH * Math.max(0, ...axes.map((column) => column.axis.length)));
    const slanted = longest * axes.length > Math.max(plot.parentElement.offsetWidth, AXIS_WIDTH * axes.length);
    const side = slanted ? 24 : Math.max(24, longest / 2);
    const margin = { l: side, r: Math.max(70, slanted ? 0.87 * longest : side), t: slanted ? 34 + longest / 2 : 36, b: 12 };
    plot.style.minWidth = `${(axes.length - 1) * AXIS_WIDTH + margin.l + margin.r}px`;
    document.getElementById("sideways").hidden = plot.offsetWidth <= plot.parentElement.offsetWidth;
    const fixed = { automargin: false, fixedrange: true, showgrid: false };
    const names = { tickvals: [...axes.keys()], ticktext: axes.map((x) => x.axis.label), tickangle: slanted ? -30 : 0 };
    await this.draw(plot, traces, {
      height: 340 + margin.t,
      margin: { ...margin, autoexpand: false },
      xaxis: { ...fixed, ...names, side: "top", range: [-0.02, Math.max(axes.length, 1) - 0.98] },
      yaxis: { ...fixed, visible: false, range: [-0.05, 1.05] },
      shapes: axes.map((_, x) => ({ ...parts.axis, x0: x, x1: x })),
      annotations: axes.flatMap((column, x) => column.axis.ticks.map((tick) => ({ ...parts.tick, ...tick, x }))),
    });
    addBrushes(plot, axes, () => this.limitsChanged());
  }

  draw(plot, traces, layout) {
    plot.style.height = `${layout.height}px`;
    // Plotly writes into the layout that it is given.
    const whole = structuredClone({ ...layout, template: { layout: this.parts.look }, showlegend: false });
    return Plotly.react(plot, traces, whole, { ...PLOT_CONFIG, modeBarButtonsToRemove: ["lasso2d"] });
  }
}

function leastBy(rows, measure) {
  return rows.reduce((best, row) => (measure(row) < measure(best) ? row : best));
}

// Escapes text in which plotly would read tags, templates or TeX.
function literal(text) {
  return text.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

function drawFront() {
  const data = document.getElementById("front-data");
  return data ? new Front(JSON.parse(data.textContent)).start() : Promise.resolve();
}
