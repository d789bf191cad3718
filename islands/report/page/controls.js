// The menus above the scatter plot, and the table of columns: axes, limits and the chosen values.
class Controls {
  constructor(front) {
    this.front = front;
    this.refreshers = [];
    this.addMenu("color", () => front.color, (column) => (front.color = column));
    ["x", "y", "z"].forEach((id, place) => {
      const choose = (column) => (column ? (front.scatter[place] = column) : front.scatter.splice(2));
      this.addMenu(id, () => front.scatter[place], choose);
    });
    const body = document.querySelector("#columns tbody");
    for (const column of front.columns) {
      if (column.own || column.limited || front.axes.includes(column)) this.addRow(body.insertRow(), column);
    }
  }

  addMenu(id, current, choose) {
    const menu = document.getElementById(id);
    const drawable = this.front.columns.filter((column) => column.axis);
    for (const { name } of drawable) menu.add(new Option(name, name));
    menu.value = current()?.name ?? "";
    menu.onchange = () => {
      choose(drawable.find((column) => column.name === menu.value));
      this.front.update();
    };
  }

  addRow(row, column) {
    const { front } = this;
    const label = addElement(addElement(row, "th", { scope: "row" }), "label");
    const box = addElement(label, "input", { type: "checkbox", ariaLabel: `${column.name} as an axis` });
    Object.assign(box, { checked: front.axes.includes(column), disabled: !column.axis });
    box.onchange = () => {
      front.axes = front.columns.filter((x) => (x === column ? box.checked : front.axes.includes(x)));
      front.update();
    };
    label.append(column.name + (column.sign < 0 ? " (max)" : ""));
    const value = addElement(row, "td", { className: column.sign ? "chosen objective" : "chosen" });
    this.refreshers.push(() => (value.textContent = front.chosen === null ? "" : column.text(front.chosen)));
    if (!column.axis) value.colSpan = 3;
    else if (column.axis.categories) this.addCategories(addElement(row, "td", { colSpan: 2 }), column);
    else ["least", "most"].forEach((end, side) => this.addBound(row.insertCell(), column, end, side));
  }

  addBound(cell, column, end, side) {
    const placeholder = roughNumber(column.axis.ends[side]);
    const input = addElement(cell, "input", { type: "text", placeholder, ariaLabel: `${column.name} at ${end}` });
    input.onchange = () => {
      const text = input.value.trim().replace("\u2212", "-");
      // 1,500 could be either of two numbers, so a comma is a decimal one only where it cannot group.
      const number = Number(/^-?[1-9]\d{0,2},\d{3}$/.test(text) ? NaN : text.replace(",", "."));
      input.setCustomValidity(Number.isNaN(number) ? "Type a number, such as 1500 or 2.5." : "");
      if (!input.reportValidity()) return;
      Object.assign(column, { [end]: text ? number : null, allowed: null });
      this.front.limitsChanged();
    };
    this.refreshers.push(() => {
      input.value = column[end] ?? "";
      input.setCustomValidity("");
    });
  }

  addCategories(cell, column) {
    const { categories } = column.axis;
    const chips = addElement(cell, "div", { className: "chips" });
    const boxes = categories.map((name) => {
      const label = addElement(chips, "label");
      const box = addElement(label, "input", { type: "checkbox", ariaLabel: `${column.name} may be ${name}` });
      label.append(name);
      return box;
    });
    chips.onchange = () => {
      const ticked = [...boxes.keys()].filter((at) => boxes[at].checked);
      column.allowed = ticked.length < boxes.length ? new Set(ticked) : null;
      this.front.limitsChanged();
    };
    this.refreshers.push(() => boxes.forEach((box, at) => (box.checked = column.allowed?.has(at) ?? true)));
  }

  refresh() {
    this.refreshers.forEach((refresh) => refresh());
  }
}
