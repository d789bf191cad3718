// All that the user has set, and the solution that follows from it. The address stores the former.
class Decision {
  constructor(data) {
    this.data = data;
    this.columns = data.columns.map((column) => new Column(column));
    this.objectives = this.columns.filter((column) => column.sign);
    this.ids = this.named("id").values;
    this.all = [...this.ids.keys()];
    this.front = this.all.slice(0, data.shown);
    const named = (name) => this.named(name);
    Object.assign(this, { color: named(data.color), axes: data.axes.map(named), scatter: data.scatter.map(named) });
    Object.assign(this, { picked: null, pins: [] });
  }

  named(name) {
    return this.columns.find((column) => column.name === name);
  }

  get limited() {
    return this.columns.filter((column) => column.limited);
  }

  get prefers() {
    return this.objectives.some((column) => column.weight !== null || column.aim !== null);
  }

  // The solution that is marked: the user's pick, or else the best.
  get marked() {
    return this.picked ?? this.best;
  }

  // The front, and the solutions from beyond it that matter now.
  get shown() {
    const beyond = [this.best, this.picked, ...this.pins].filter((row) => row !== null && row >= this.data.shown);
    return [...this.front, ...new Set(beyond)];
  }

  // As `Run.choose`: the front's best, unless it misses a limit, or an aim or a steered run
  // makes the archive count.
  choose() {
    const { limited, objectives, data } = this;
    const values = (row) => objectives.map((column) => column.sign * column.values[row]);
    const key = (row) => preferenceKey(objectives, values(row), data.outlierGap);
    this.inside = this.all.map((row) => limited.every((column) => column.holds(row)));
    this.best = data.steered || objectives.some((column) => column.aim !== null) ? null : leastBy(this.front, key);
    this.certain = data.whole;
    if (this.inside[this.best]) return;

    const rows = this.all.filter((row) => this.inside[row]);
    const first = rows.length ? values(leastBy(rows, key)) : [];
    const noWorse = rows.filter((row) => values(row).every((x, m) => x <= first[m]));
    this.best = leastBy(noWorse, (row) => values(row).reverse());
    // Limits that only bar poor objectives cannot make a dominated solution the best.
    const barsPoor = (x) => x.sign && !x.barred.size && (x.sign > 0 ? x.least : x.most) === null;
    const enough = data.holds === "all" || (data.holds === "non-dominated" && limited.every(barsPoor));
    this.certain = enough && !limited.some((column) => column.name === "cv");
  }

  // A row's values that are outside the limits, in words.
  breaches(row) {
    const broken = this.limited.filter((column) => !column.holds(row));
    return broken.map((column) => `${column.name} = ${clipped(column.text(row)) || "missing"}`).join(", ");
  }

  verdict() {
    const { limited, picked, best } = this;
    if (picked !== null) {
      const breaches = this.breaches(picked);
      return `The solution that you picked.${breaches && ` It breaks the limits, with ${breaches}.`}`;
    }
    if (best === null) {
      const row = leastBy(this.all, (x) => [limited.reduce((sum, column) => sum + column.miss(x), 0)]);
      return `No solution meets the limits on this page. The nearest misses them with ${this.breaches(row)}.`;
    }
    const rule = this.prefers ? "The best solution for your weights and aim" : "The balanced compromise";
    const source = best < this.data.shown ? "" : " It comes from the run's archive or history, beyond the front.";
    return `${rule}${limited.length ? " within the limits" : ""}.${source}`;
  }

  // The command that gives the marked solution.
  command() {
    const flags = [];
    const add = (flag, text) => flags.push(`--${flag} '${text.replaceAll("'", "'\\''")}'`);
    if (!this.data.feasible) add("limit", "cv>=0");
    // Flags cannot clear the preferences that steered a run, so there the id names the solution.
    const byId = this.picked !== null || (this.data.steered && this.marked !== null && this.certain);
    if (byId) add("limit", `id=${this.ids[this.marked]}`);
    for (const column of byId ? [] : this.columns) {
      const { name, weight, aim, least, most } = column;
      if (weight !== null) add("weight", `${name}=${weight}`);
      if (aim !== null) add("aim", `${name}=${aim}`);
      if (least !== null) add("limit", `${name}>=${least}`);
      if (most !== null) add("limit", `${name}<=${most}`);
      for (const text of column.barredTexts()) add("limit", `${name}!=${text}`);
    }
    return [this.data.command, ...flags].join(" ");
  }
}
