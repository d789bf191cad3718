const PIN_COLOURS = ["#d2415a", "#e8821e", "#2f6fd0", "#c238b5", "#8c5a3c", "#0f8f9e", "#6b8e23", "#5f6b76"];

function pinName(place) {
  return String.fromCharCode(65 + place);
}

// The pinned solutions side by side, and after them the marked one.
function showPins(decision, pick, unpin) {
  const { pins, marked } = decision;
  const table = document.getElementById("pinned");
  document.getElementById("pins").hidden = !pins.length;
  table.replaceChildren();
  if (!pins.length) return;
  const rows = marked === null || pins.includes(marked) ? pins : [...pins, marked];
  const head = table.createTHead().insertRow();
  addElement(head, "th");
  rows.forEach((row, place) => {
    const cell = addElement(head, "th", { scope: "col" });
    if (place === pins.length) {
      cell.append(decision.picked === null ? "Chosen" : "Picked");
      return;
    }
    const name = pinName(place);
    addElement(cell, "i", { className: "swatch" }).style.background = PIN_COLOURS[place];
    addElement(cell, "button", { textContent: name, ariaLabel: `Pick ${name}`, onclick: () => pick(row) });
    addElement(cell, "button", { textContent: "×", className: "unpin", ariaLabel: `Unpin ${name}`, onclick: () => unpin(row) });
  });
  const body = table.createTBody();
  for (const column of decision.columns.filter((x) => x.own || x.name === "id")) {
    const line = body.insertRow();
    addElement(line, "th", { scope: "row", textContent: column.label });
    const best = Math.min(...rows.map((row) => column.sign * column.values[row]));
    for (const row of rows) {
      const cell = addValue(line, column.text(row), column.sign ? "objective" : "");
      cell.classList.toggle("leads", Boolean(column.sign) && rows.length > 1 && column.sign * column.values[row] === best);
      cell.classList.toggle("breaks", !column.holds(row));
    }
  }
}
