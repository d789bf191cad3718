const MOST_CHIPS = 40;
const FIELD_NAMES = { least: "at least", most: "at most", weight: "weight", aim: "aim" };

// The menus above the scatter plot, and the table of columns: axes, values, limits and preferences.
class Controls {
  constructor(decision, changed) {
    Object.assign(this, { decision, changed, refreshers: [] });
    this.addMenu("color", () => decision.color, (column) => (decision.color = column));
    ["x", "y", "z"].forEach((id, place) => {
      const choose = (column) => (column ? (decision.scatter[place] = column) : decision.scatter.splice(2));
      this.addMenu(id, () => decision.scatter[place], choose);
    });
    const body = document.querySelector("#columns tbody");
    for (const column of decision.columns) this.addRow(body.insertRow(), column);
  }

  addMenu(id, current, choose) {
    const menu = document.getElementById(id);
    for (const { name, axis } of this.decision.columns) if (axis) menu.add(new Option(name, name));
    menu.onchange = () => {
      choose(this.decision.named(menu.value));
      this.changed();
    };
    this.refreshers.push(() => (menu.value = current()?.name ?? ""));
  }

  addRow(row, column) {
    const { decision } = this;
    const label = addElement(addElement(row, "th", { scope: "row" }), "label");
    const box = addElement(label, "input", { type: "checkbox", ariaLabel: `${column.name} as an axis`, disabled: !column.axis });
    box.onchange = () => {
      decision.axes = [...decision.axes.filter((x) => x !== column), ...(box.checked ? [column] : [])];
      this.changed();
    };
    label.append(column.label);
    const value = addElement(row, "td");
    this.refreshers.push(() => {
      const { marked, axes } = decision;
      box.checked = axes.includes(column);
      row.hidden &&= !(column.limited || box.checked);
      value.title = value.textContent = marked === null ? "" : column.text(marked);
      value.className = `chosen${column.sign ? " objective" : ""}${marked === null || column.holds(marked) ? "" : " breaks"}`;
    });
    row.hidden = !column.own;
    if (!column.axis || column.axis.categories?.length > MOST_CHIPS) value.colSpan = 5;
    else if (column.axis.categories) this.addCategories(addElement(row, "td", { colSpan: 4 }), column);
    else {
      for (const key of NUMBERS) {
        const cell = row.insertCell();
        if (column.sign || key === "least" || key === "most") this.addField(cell, column, key);
      }
    }
  }

  addField(cell, column, key) {
    const { decision } = this;
    const [least, most] = column.axis.ends.map(shortNumber);
    const placeholder = { least, most, weight: "1", aim: "" }[key];
    const ariaLabel = `${column.name} ${FIELD_NAMES[key]}`;
    const input = addElement(cell, "input", { type: "text", autocomplete: "off", placeholder, ariaLabel });
    input.onchange = () => {
      const typed = input.value.trim().replace("\u2212", "-");
      // 1,500 could be either of two numbers, so a comma is a decimal one only where it cannot group.
      const text = /^-?[1-9]\d{0,2},\d{3}$/.test(typed) ? "?" : typed.replace(",", ".");
      const number = text ? Number(text) : null;
      input.setCustomValidity(this.fault(column, key, number));
      if (!input.reportValidity()) return;
      const isLimit = key === "least" || key === "most";
      column[key] = isLimit && text ? column.widened(key, number, text, decision.shown) : number;
      if (!isLimit) decision.picked = null;
      this.changed();
    };
    let shown;
    this.refreshers.push(() => {
      if (input !== document.activeElement || shown !== column[key]) {
        input.value = column[key] ?? "";
        input.setCustomValidity("");
      }
      shown = column[key];
    });
  }

  fault(column, key, number) {
    if (number === null) return "";
    if (!Number.isFinite(number)) return "Type a number, such as 1500 or 2.5.";
    if (key !== "weight") return "";
    const others = this.decision.objectives.some((x) => x !== column && x.weight !== 0);
    return number > 0 || (number === 0 && others) ? "" : "No weight may be negative, and one must be above 0.";
  }

  addCategories(cell, column) {
    const chips = addElement(cell, "div", { className: "chips" });
    const boxes = column.axis.categories.map((name) => {
      const label = addElement(chips, "label", { title: name });
      const ariaLabel = `${column.name} may be ${clipped(name)}`;
      const box = addElement(label, "input", { type: "checkbox", autocomplete: "off", ariaLabel });
      label.append(clipped(name, 24));
      return box;
    });
    chips.onchange = () => {
      column.barred = new Set([...boxes.keys()].filter((at) => !boxes[at].checked));
      this.changed();
    };
    this.refreshers.push(() => boxes.forEach((box, at) => (box.checked = !column.barred.has(at))));
  }

  refresh() {
    this.refreshers.forEach((refresh) => refresh());
  }
}
