// A decision in the address's fragment, as in #x=cost&y=life&most.cost=12&weight.life=2&pin=408.
const NUMBERS = ["least", "most", "weight", "aim"];

function writeAddress(decision) {
  const entries = decision.scatter.map((column, place) => ["xyz"[place], column.name]);
  entries.push(["color", decision.color.name]);
  const axes = decision.axes.map((column) => column.name);
  if (String(axes) !== String(decision.data.axes)) entries.push(...(axes.length ? axes : [""]).map((x) => ["axis", x]));
  for (const column of decision.columns) {
    for (const key of NUMBERS) if (column[key] !== null) entries.push([`${key}.${column.name}`, column[key]]);
    for (const text of column.barredTexts()) entries.push([`not.${column.name}`, text]);
  }
  if (decision.picked !== null) entries.push(["pick", decision.ids[decision.picked]]);
  for (const row of decision.pins) entries.push(["pin", decision.ids[row]]);
  try {
    history.replaceState(null, "", `#${new URLSearchParams(entries)}`);
  } catch {
    // A sandboxed frame has no address of its own.
  }
}

// Sets the decision from the address, or as the page was written. Returns what did not fit.
function readAddress(decision) {
  const given = new URLSearchParams(location.hash.includes("=") ? location.hash.slice(1) : "");
  const { data } = decision;
  const unused = new Set(given.keys());
  const read = (key, convert) => {
    const found = given.getAll(key).filter(Boolean).map(convert);
    if (!found.includes(undefined)) unused.delete(key);
    return found.filter((value) => value !== undefined);
  };
  const drawable = (name) => decision.columns.find((column) => column.axis && column.name === name);
  const number = (text) => (Number.isFinite(Number(text)) ? Number(text) : undefined);
  const weight = (text) => (number(text) >= 0 ? Number(text) : undefined);
  const row = (id) => decision.all.find((at) => String(decision.ids[at]) === id);

  const scatter = ["x", "y", "z"].flatMap((key) => read(key, drawable).slice(0, 1));
  decision.scatter = scatter.length > 1 ? scatter : data.scatter.map(drawable);
  decision.color = read("color", drawable)[0] ?? drawable(data.color);
  decision.axes = given.has("axis") ? read("axis", drawable) : data.axes.map(drawable);
  decision.picked = read("pick", row)[0] ?? null;
  decision.pins = [...new Set(read("pin", row))].slice(0, PIN_COLOURS.length);
  const fresh = String(given) === "";
  decision.columns.forEach((column, place) => {
    const start = data.columns[place];
    const keys = NUMBERS.slice(0, column.sign ? 4 : column.axis && !column.axis.categories ? 2 : 0);
    for (const key of keys) {
      column[key] = (fresh ? start[key] : read(`${key}.${column.name}`, key === "weight" ? weight : number)[0]) ?? null;
    }
    if (fresh) column.barred = new Set(start.barred);
    else column.bar(read(`not.${column.name}`, String));
  });
  if (decision.objectives.every((column) => column.weight === 0)) {
    decision.objectives.forEach((column) => (column.weight = null));
    unused.add("weights of 0");
  }
  return [...unused];
}
