// The order of moea/decision/compromise.py, which explains it. A test compares the two.
const LARGEST = 1e30;

// The key by which a row is sorted: the most preferred has the least.
function preferenceKey(objectives, F, outlierGap) {
  const heaviest = Math.max(...objectives.map((column) => column.weight ?? 1));
  const [missed, free] = [[], []];
  let [outside, total] = [false, 0];
  objectives.forEach((column, m) => {
    const { best, width, worst } = column.range;
    const weight = (column.weight ?? 1) / heaviest;
    const share = clamp((F[m] - best) / width, -LARGEST, LARGEST);
    total += share;
    if (!(weight > 0)) return;
    outside ||= share > outlierGap;
    if (column.aim === null) {
      free.push(weight * share);
      return;
    }
    const aim = column.aim * column.sign;
    const way = aim < F[m] ? worst - aim : aim - best;
    missed.push(weight * clamp((F[m] - aim) / (way > 0 ? way : width), -LARGEST, LARGEST));
  });
  const rest = free.length ? [levelOf(free)] : [...missed].sort((a, b) => b - a);
  return [missed.some((x) => x > 0), outside, levelOf(missed), ...rest, total, ...F];
}

function levelOf(shortfalls) {
  const count = Math.max(shortfalls.length, 1);
  const share = count < 3 ? 0.95 : count === 3 ? 0.8 : 0.65;
  const allowed = (1 - share) * Math.sqrt(count);
  let level = 0;
  for (let step = 0; step < 12; step++) {
    let [sum, squares] = [0, 0];
    for (const shortfall of shortfalls) {
      const excess = Math.max(shortfall - share * level, 0);
      sum += excess;
      squares += excess * excess;
    }
    const length = Math.sqrt(squares);
    level += (length - allowed * level) / (allowed + (share * sum) / Math.max(length, 1e-300));
  }
  return Math.fround(level);
}

// The first of the rows with the least key, which is a list.
function leastBy(rows, keyOf) {
  let [best, least] = [null, null];
  for (const row of rows) {
    const key = keyOf(row);
    const at = least ? key.findIndex((x, i) => x !== least[i]) : 0;
    if (!least || key[at] < least[at]) [best, least] = [row, key];
  }
  return best;
}
