// The front's section. Each control changes the decision, and all parts are then shown from it.
class Front {
  constructor(data) {
    const decision = (this.decision = new Decision(data));
    const changed = () => this.changed();
    const pick = (row) => this.pick(row);
    this.controls = new Controls(decision, changed);
    this.table = new SolutionTable(decision, pick, () => this.pin(decision.marked));
    this.plots = new FrontPlots(decision, changed, pick);
    document.getElementById("pin").onclick = () => this.pin(decision.marked);
    document.getElementById("unpick").onclick = () => pick(null);
    document.getElementById("clear").onclick = () => {
      decision.columns.forEach((column) => column.clear());
      changed();
    };
    document.getElementById("balance").onclick = () => {
      decision.objectives.forEach((column) => Object.assign(column, { weight: null, aim: null }));
      changed();
    };
  }

  async start() {
    addEventListener("hashchange", () => this.show(readAddress(this.decision)));
    // After Back, a browser may have refilled the controls by itself.
    addEventListener("pageshow", () => setTimeout(() => this.controls.refresh()));
    await this.show(readAddress(this.decision));
    this.plots.listen();
  }

  pick(row) {
    this.decision.picked = row;
    this.changed();
  }

  pin(row) {
    const { pins } = this.decision;
    if (pins.includes(row)) pins.splice(pins.indexOf(row), 1);
    else if (row !== null && pins.length < PIN_COLOURS.length) pins.push(row);
    this.changed();
  }

  changed() {
    writeAddress(this.decision);
    this.show([]);
  }

  // `unused` are the keys of the address that name nothing on this page.
  show(unused) {
    const { decision } = this;
    decision.choose();
    const { marked, picked, pins, limited, certain } = decision;
    const set = (id, properties) => Object.assign(document.getElementById(id), properties);
    const faults = limited
      .filter(({ least, most }) => least !== null && most !== null && least > most)
      .map((x) => `The limits of ${x.name} are reversed: at least ${x.least} is more than at most ${x.most}.`);
    if (unused.length) faults.push(`The address has settings that do not fit this report: ${clipped(unused.join(", "), 200)}.`);
    set("faults", { textContent: faults.join(" "), hidden: !faults.length });
    set("marked", { textContent: picked === null ? "Chosen" : "Picked" });
    set("verdict", { textContent: decision.verdict(), className: decision.inside[marked] ? "" : "breaks" });
    set("partial", { hidden: certain || picked !== null });
    set("command", { textContent: decision.command() });
    set("clear", { disabled: !limited.length });
    set("balance", { disabled: !decision.prefers });
    set("unpick", { disabled: picked === null });
    const pinned = pins.includes(marked);
    set("pin", { textContent: pinned ? "Unpin" : "Pin", disabled: marked === null || (!pinned && pins.length === PIN_COLOURS.length) });
    this.controls.refresh();
    this.table.show();
    showPins(decision, (row) => this.pick(row), (row) => this.pin(row));
    return this.plots.show();
  }
}

function drawFront() {
  const data = document.getElementById("front-data");
  return data ? new Front(JSON.parse(data.textContent)).start() : Promise.resolve();
}
