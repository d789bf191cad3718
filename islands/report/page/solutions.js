const ROWS_AT_ONCE = 60;

function shortNumber(value) {
  if (typeof value !== "number" || Number.isSafeInteger(value)) return String(value ?? "");
  const size = Math.abs(value);
  if (size < 1e-3 || size >= 1e9) return value.toExponential(3);
  return size >= 1e5 ? value.toFixed(0) : value.toPrecision(5);
}

// All text is quoted, and an apostrophe keeps a spreadsheet from taking it for a formula.
function csvCell(value) {
  if (typeof value !== "string") return String(value ?? "");
  const inert = /^(\s*[=+\-@]|[\t\r\n])/.test(value) ? `'${value}` : value;
  return `"${inert.replaceAll('"', '""')}"`;
}

function saveCsv(lines) {
  const text = lines.map((line) => line.map(csvCell).join(",") + "\n").join("");
  // Excel reads UTF-8 only after a BOM, which plain files are better off without.
  const bom = /[^\x00-\x7f]/.test(text) ? "\ufeff" : "";
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([bom, text], { type: "text/csv" }));
  link.download = "front.csv";
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

class SolutionTable {
  constructor(data) {
    Object.assign(this, data);
    this.all = this.columns[0].map((_, row) => row);
    this.table = document.getElementById("solutions");
    const head = this.table.tHead.insertRow();
    this.names.forEach((name, column) => {
      const button = Object.assign(document.createElement("button"), { textContent: name });
      button.onclick = () => this.sortBy(column, column === this.column ? -this.sign : undefined);
      head.appendChild(document.createElement("th")).append(button);
    });
    const frame = this.table.parentElement;
    frame.onscroll = () => {
      if (frame.scrollTop + 2 * frame.clientHeight > frame.scrollHeight) this.extend();
    };
    document.getElementById("save").onclick = () =>
      saveCsv([this.names, ...this.rows.map((row) => this.columns.map((values) => values[row]))]);
    this.filter = null;
    this.sortBy(0);
  }

  // An objective sorts its best value to the top first.
  sortBy(column, sign = this.signs[column] ?? 1) {
    Object.assign(this, { column, sign });
    const values = this.columns[column];
    this.all.sort((a, b) => sign * ((values[a] > values[b]) - (values[a] < values[b])));
    [...this.table.tHead.rows[0].cells].forEach((cell, index) => {
      cell.ariaSort = index !== column ? null : sign > 0 ? "ascending" : "descending";
    });
    this.show(this.filter);
  }

  show(filter) {
    this.filter = filter;
    this.rows = filter ? this.all.filter(filter) : this.all;
    const total = `${this.all.length.toLocaleString("en")} solution${this.all.length === 1 ? "" : "s"}`;
    document.getElementById("count").textContent = filter
      ? `${this.rows.length.toLocaleString("en")} of ${total}`
      : total;
    document.getElementById("clear").disabled = !filter;
    this.table.tBodies[0].replaceChildren();
    this.table.parentElement.scrollTop = 0;
    this.extend();
  }

  extend() {
    const body = this.table.tBodies[0];
    for (const row of this.rows.slice(body.rows.length, body.rows.length + ROWS_AT_ONCE)) {
      const line = body.insertRow();
      this.columns.forEach((values, column) => {
        const cell = line.insertCell();
        cell.textContent = shortNumber(values[row]);
        if (column < this.signs.length) cell.className = "objective";
      });
    }
  }
}

function linkBox(plot, table) {
  plot.on("plotly_selected", (event) => {
    if (!event?.range && !event?.lassoPoints) return table.show(null);
    const chosen = new Set(event.points.map((point) => point.customdata));
    table.show((row) => chosen.has(row));
  });
  plot.on("plotly_deselect", () => table.show(null));
  return () => Plotly.update(plot, { selectedpoints: null }, { selections: [] });
}

function fadeOutside(cloud, inside) {
  cloud.colours ??= cloud.data.map((trace) => trace.marker.color);
  const colours = cloud.data.map(
    (trace, i) =>
      trace.customdata?.map((row) => (inside(row) ? cloud.colours[i] : "#dde2e7")) ?? cloud.colours[i],
  );
  Plotly.restyle(cloud, { "marker.color": colours });
}

const solutionData = document.getElementById("solution-data");
const solutionTable = solutionData && new SolutionTable(JSON.parse(solutionData.textContent));

function linkTable() {
  if (!solutionTable) return;
  const plots = [...document.querySelectorAll("#front .plot")];
  const brushed = plots.pop();
  const link = brushed.layout.meta ? linkAxes : linkBox;
  const clear = link(brushed, solutionTable, plots[0]);
  document.getElementById("clear").onclick = () => clear().then(() => solutionTable.show(null));
}
