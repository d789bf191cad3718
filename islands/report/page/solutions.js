const ROWS_AT_ONCE = 60;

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
  constructor(columns, pick) {
    Object.assign(this, { columns, pick, inside: null, chosen: null });
    this.all = [...columns[0].values.keys()];
    this.table = document.getElementById("solutions");
    const head = this.table.tHead.insertRow();
    for (const column of columns) {
      const button = addElement(addElement(head, "th"), "button", { textContent: column.name });
      button.onclick = () => this.sortBy(column, column === this.column ? -this.sign : undefined);
    }
    const frame = this.table.parentElement;
    frame.onscroll = () => {
      if (frame.scrollTop + 2 * frame.clientHeight > frame.scrollHeight) this.extend();
    };
    const line = (row) => columns.map((column) => column.values[row] ?? (column.axis?.categories && column.text(row)));
    document.getElementById("save").onclick = () => saveCsv([columns.map((x) => x.name), ...this.rows.map(line)]);
    this.sortBy(columns[0]);
  }

  // An objective sorts its best value to the top first.
  sortBy(column, sign = column.sign ?? 1) {
    Object.assign(this, { column, sign });
    const values = column.positions;
    this.all.sort((a, b) => sign * ((values[a] > values[b]) - (values[a] < values[b])));
    [...this.table.tHead.rows[0].cells].forEach((cell, index) => {
      cell.ariaSort = this.columns[index] !== column ? null : sign > 0 ? "ascending" : "descending";
    });
    this.show(this.inside, this.chosen);
  }

  // `inside` says of each row whether it meets the limits; null if there are none.
  show(inside, chosen) {
    const rows = this.all.filter((row) => inside?.[row] ?? true);
    const same = String(rows) === String(this.rows);
    Object.assign(this, { inside, chosen, rows });
    const total = `${this.all.length.toLocaleString("en")} solution${this.all.length === 1 ? "" : "s"}`;
    document.getElementById("count").textContent = inside ? `${rows.length.toLocaleString("en")} of ${total}` : total;
    const body = this.table.tBodies[0];
    if (same) {
      [...body.rows].forEach((line, place) => line.classList.toggle("chosen", rows[place] === chosen));
      return;
    }
    body.replaceChildren();
    this.table.parentElement.scrollTop = 0;
    this.extend();
  }

  extend() {
    const body = this.table.tBodies[0];
    for (const row of this.rows.slice(body.rows.length, body.rows.length + ROWS_AT_ONCE)) {
      const line = addElement(body, "tr", { className: row === this.chosen ? "chosen" : "" });
      line.onclick = () => this.pick(row);
      for (const column of this.columns) {
        addElement(line, "td", { textContent: column.text(row), className: column.sign ? "objective" : "" });
      }
    }
  }
}
