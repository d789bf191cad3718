const ROWS_AT_ONCE = 120;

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

// The solutions within the limits, and the picked one. Only a stretch of a long list is built.
class SolutionTable {
  constructor(decision, pick, pin) {
    Object.assign(this, { decision, pick, rows: [], first: 0, marked: null });
    const { columns } = decision;
    this.table = document.getElementById("solutions");
    this.body = this.table.tBodies[0];
    this.frame = this.table.parentElement;
    const head = this.table.tHead.insertRow();
    for (const column of columns) {
      const button = addElement(addElement(head, "th"), "button", { textContent: column.name });
      button.onclick = () => {
        this.sortBy(column, column === this.column ? -this.sign : undefined);
        this.show({ fromTop: true });
      };
    }
    this.frame.onscroll = () => this.extend();
    this.frame.onkeydown = (event) => {
      if (event.target !== this.frame || event.ctrlKey || event.metaKey || event.altKey) return;
      const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity };
      if (event.key in steps) {
        pick(this.rows[clamp(this.rows.indexOf(decision.marked) + steps[event.key], 0, this.rows.length - 1)] ?? null);
      } else if (event.key === "Escape") pick(null);
      else if (event.key.toLowerCase() === "p") pin();
      else return;
      event.preventDefault();
    };
    const line = (row) => columns.map((column) => column.values[row] ?? (column.axis?.categories && column.text(row)));
    document.getElementById("save").onclick = () =>
      saveCsv([columns.map((x) => x.name), ...this.rows.filter((row) => decision.inside[row]).map(line)]);
    this.sortBy(columns[0]);
  }

  // An objective sorts its best value to the top first.
  sortBy(column, sign = column.sign ?? 1) {
    Object.assign(this, { column, sign });
    [...this.table.tHead.rows[0].cells].forEach((cell, index) => {
      cell.ariaSort = this.decision.columns[index] !== column ? null : sign > 0 ? "ascending" : "descending";
    });
  }

  show({ fromTop = false } = {}) {
    const { inside, marked, shown } = this.decision;
    const values = this.column.positions;
    const rows = shown.filter((row) => inside[row] || row === marked);
    rows.sort((a, b) => this.sign * ((values[a] > values[b]) - (values[a] < values[b])));
    const place = fromTop ? 0 : Math.max(0, rows.indexOf(marked));
    const moved = fromTop || marked !== this.marked || String(rows) !== String(this.rows);
    if (String(rows) !== String(this.rows) || (moved && !this.body.rows[place - this.first])) {
      Object.assign(this, { rows, first: place < ROWS_AT_ONCE ? 0 : place - ROWS_AT_ONCE / 2 });
      this.body.replaceChildren(...this.lines(this.first, this.first + ROWS_AT_ONCE));
    }
    this.marked = marked;
    [...this.body.rows].forEach((line, at) => this.mark(line, rows[this.first + at]));
    if (moved) this.reveal(this.body.rows[place - this.first]);
    document.getElementById("count").textContent = this.count();
  }

  count() {
    const { front, inside, limited, shown } = this.decision;
    const within = (rows) => rows.filter((row) => inside[row]).length;
    const total = `${front.length.toLocaleString("en")} solution${front.length === 1 ? "" : "s"}`;
    const beyond = within(shown) - within(front);
    const text = limited.length ? `${within(front).toLocaleString("en")} of ${total}` : total;
    return beyond ? `${text}, and ${beyond} from beyond the front` : text;
  }

  mark(line, row) {
    line.classList.toggle("chosen", row === this.decision.marked);
    line.classList.toggle("breaks", !this.decision.inside[row]);
    line.ariaCurrent = row === this.decision.marked ? "true" : null;
  }

  // Scrolls the table alone, since the page must not jump away from a plot.
  reveal(line) {
    if (!line) return;
    const { frame } = this;
    const top = line.getBoundingClientRect().top - frame.getBoundingClientRect().top;
    const visible = top >= this.table.tHead.offsetHeight && top + line.offsetHeight <= frame.clientHeight;
    if (!visible) frame.scrollTop += top - frame.clientHeight / 2;
  }

  lines(from, to) {
    return this.rows.slice(from, to).map((row) => {
      const line = document.createElement("tr");
      line.onclick = () => this.pick(row === this.decision.picked ? null : row);
      for (const column of this.decision.columns) addValue(line, column.text(row), column.sign ? "objective" : "");
      this.mark(line, row);
      return line;
    });
  }

  extend() {
    const { frame, body, first } = this;
    const last = first + body.rows.length;
    if (frame.scrollTop + 2 * frame.clientHeight > frame.scrollHeight) body.append(...this.lines(last, last + ROWS_AT_ONCE));
    if (first && frame.scrollTop < frame.clientHeight) {
      const fromEnd = frame.scrollHeight - frame.scrollTop;
      this.first = Math.max(0, first - ROWS_AT_ONCE);
      body.prepend(...this.lines(this.first, first));
      frame.scrollTop = frame.scrollHeight - fromEnd;
    }
  }
}
