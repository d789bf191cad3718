const LETTER_WIDTH = 8;
const AXIS_WIDTH = 72;
const OVERSHOOT = 0.04;

// Fills the parts of front_plots.py with a decision's rows, and fits them to the screen.
class FrontPlots {
  constructor(decision, changed, pick) {
    Object.assign(this, { decision, changed, pick, parts: decision.data.parts, drawing: Promise.resolve() });
    this.scatter = document.getElementById("scatter");
    this.parallel = document.getElementById("parallel");
    this.brushes = new Brushes(this.parallel, changed);
  }

  // One drawing at a time, and none inside a plot's own event. Those that pile up become one.
  show() {
    if (this.due) return this.drawing;
    this.due = true;
    this.drawing = this.drawing.then(async () => {
      this.due = false;
      this.drawLegend();
      await this.drawScatter();
      await this.drawParallel();
    });
    return this.drawing;
  }

  listen() {
    const { decision, scatter } = this;
    scatter.on("plotly_selected", (event) => {
      if (!event?.range) return;
      decision.scatter.forEach((column, place) => column.limitTo(event.range["xy"[place]]));
      this.changed();
    });
    scatter.on("plotly_click", ({ points: [{ customdata: row }] }) => {
      if (row !== undefined && row !== decision.picked) this.pick(row);
    });
  }

  // The rows that the limits exclude, those of each colour, and those from beyond the front.
  groups() {
    const { color, inside, shown } = this.decision;
    const { shades, shadeOf } = color.axis;
    const colours = [this.parts.faded, ...shades.map(([, colour]) => colour), this.parts.chosen.line.color];
    const groups = colours.map((colour) => ({ colour, rows: [] }));
    for (const row of shown) groups[inside[row] ? (shadeOf[row] ?? shades.length) + 1 : 0].rows.push(row);
    return groups.filter(({ rows }) => rows.length);
  }

  drawLegend() {
    const { legend: title, shades } = this.decision.color.axis;
    const legend = document.getElementById("legend");
    legend.replaceChildren();
    addElement(legend, "strong", { textContent: title });
    for (const [name, colour] of shades) {
      const entry = addElement(legend, "span");
      addElement(entry, "i", { className: "swatch" }).style.background = colour;
      entry.append(clipped(name));
    }
  }

  drawScatter() {
    const { decision, parts, scatter: plot } = this;
    const { scatter: columns, marked, picked, pins, inside } = decision;
    const along = (value) => Object.fromEntries(columns.map((column, place) => ["xyz"[place], value(column)]));
    const points = parts.points[columns.length];
    const traces = this.groups().map(({ colour, rows }) => ({
      ...points,
      ...along((column) => rows.map((row) => column.positions[row])),
      marker: { ...points.marker, color: colour },
      customdata: rows,
      hoverinfo: "text",
      hovertext: rows.map((row) => columns.map((x) => `${x.axis.label}: ${literal(clipped(x.text(row)))}`).join("<br>")),
    }));
    const showsTrueFront = new Set(columns.filter((column) => column.trueFront)).size === columns.length;
    if (showsTrueFront) traces.unshift({ ...parts.truePoints[columns.length], ...along((x) => x.trueFront), hoverinfo: "skip" });
    document.getElementById("true-front").hidden = !showsTrueFront;

    const pointer = (row, look) => {
      const place = along(({ axis, positions }) => (axis.log ? Math.log10(positions[row]) : positions[row]));
      return Object.values(place).every(Number.isFinite) ? [{ ...parts.pointer, ...place, ...look }] : [];
    };
    const text = picked === null ? "chosen" : inside[picked] ? "picked" : "picked: breaks the limits";
    const annotations = [
      ...(marked === null ? [] : pointer(marked, { text })),
      ...pins.flatMap((row, i) => pointer(row, { text: pinName(i), ax: -16, ay: -24, arrowcolor: PIN_COLOURS[i] })),
    ];
    // The view that the user has turned or zoomed to stays while the columns do.
    const names = JSON.stringify(columns.map((column) => column.name));
    const before = names === this.names ? plot.layout : {};
    this.names = names;
    const flat = columns.length === 2;
    const axes = columns.map(({ axis }, place) => {
      const name = `${"xyz"[place]}axis`;
      const zoom = before[name]?.autorange === false && { autorange: false, range: before[name].range };
      return [name, flat ? { ...axis.flat, ...zoom } : axis.solid];
    });
    const frame = { ...Object.fromEntries(axes), annotations };
    const side = plot.offsetWidth < 420 ? 0.85 : 1; // A narrow plot needs room for the titles.
    const camera = before.scene?.camera ?? parts.scene.camera;
    const layout = flat
      ? { ...frame, dragmode: before.dragmode ?? (TOUCH ? false : "select"), selections: [] }
      : { scene: { ...parts.scene, ...frame, camera, aspectmode: "manual", aspectratio: { x: side, y: side, z: side } }, uirevision: "kept" };
    letScroll(plot, !flat);
    return this.draw(plot, traces, { ...layout, height: Math.min(420, plot.offsetWidth) });
  }

  async drawParallel() {
    const { parts, parallel: plot } = this;
    const { axes, marked, pins } = this.decision;
    // A solution from beyond the front may be off an axis, and then passes just outside its end.
    const height = (column, row) => {
      const at = column.heightOf(column.positions[row]);
      return at === null ? null : clamp(at, -OVERSHOOT, 1 + OVERSHOOT);
    };
    const lines = (rows, look) => ({
      ...parts.lines,
      ...(axes.length > 1 ? {} : { mode: "markers" }),
      x: rows.flatMap(() => [...axes.keys(), null]),
      y: rows.flatMap((row) => [...axes.map((column) => height(column, row)), null]),
      ...look,
    });
    const traces = [
      ...this.groups().map(({ colour, rows }) => lines(rows, { line: { ...parts.lines.line, color: colour } })),
      ...pins.map((row, i) => lines([row], { ...parts.chosen, name: pinName(i), line: { color: PIN_COLOURS[i], width: 3 } })),
      ...(marked === null ? [] : [lines([marked], parts.chosen)]),
    ];

    const longest = Math.min(400, LETTER_WIDTH * Math.max(0, ...axes.map((column) => column.axis.length)));
    const slanted = longest * axes.length > Math.max(plot.parentElement.offsetWidth, AXIS_WIDTH * axes.length);
    const side = slanted ? 24 : Math.max(24, longest / 2);
    const margin = { l: side, r: Math.max(70, slanted ? 0.87 * longest : side), t: slanted ? 34 + longest / 2 : 36, b: 12 };
    plot.style.minWidth = `${(axes.length - 1) * AXIS_WIDTH + margin.l + margin.r}px`;
    document.getElementById("sideways").hidden = plot.offsetWidth <= plot.parentElement.offsetWidth;
    const fixed = { automargin: false, fixedrange: true };
    const names = { tickvals: [...axes.keys()], ticktext: axes.map((x) => x.axis.label), tickangle: slanted ? -30 : 0 };
    await this.draw(plot, traces, {
      height: 340 + margin.t,
      margin: { ...margin, autoexpand: false },
      dragmode: false,
      xaxis: { ...parts.parallel.xaxis, ...fixed, ...names, range: [-0.02, Math.max(axes.length, 1) - 0.98] },
      yaxis: { ...parts.parallel.yaxis, ...fixed },
      shapes: axes.map((_, x) => ({ ...parts.axisLine, x0: x, x1: x })),
      annotations: axes.flatMap((column, x) => column.axis.ticks.map((tick) => ({ ...tick, x }))),
    });
    this.brushes.show(axes);
  }

  draw(plot, traces, layout) {
    plot.style.height = `${layout.height}px`;
    // Plotly writes into the layout that it is given.
    const whole = structuredClone({ ...layout, template: { layout: this.parts.look }, showlegend: false });
    return Plotly.react(plot, traces, whole, { ...PLOT_CONFIG, modeBarButtonsToRemove: ["lasso2d"] });
  }
}

// Escapes text in which plotly would read tags, templates or TeX.
function literal(text) {
  return text.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}
