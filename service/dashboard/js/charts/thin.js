// Choosing which points of a long trace to draw.

/**
 * Return the indexes, in order, that draw `y` over the rising `x` from `low` to `high`.
 *
 * The range is cut into `columns` of equal width, and each keeps its first, lowest, highest and
 * last value and one gap. So no peak is lost, however narrow, and nothing is made up.
 */
export function thin(x, y, low, high, columns) {
  // One point beyond each edge lets the trace run to the frame.
  const start = Math.max(firstFrom(x, low) - 1, 0);
  const stop = Math.min(firstFrom(x, high) + 1, x.length);
  if (stop - start <= 4 * columns) return Array.from({ length: stop - start }, (_, n) => start + n);

  const columnOf = (n) => Math.floor(((x[n] - low) / (high - low)) * columns);
  const kept = [];
  for (let n = start; n < stop;) {
    const first = n;
    const column = columnOf(n);
    let [lowest, highest, gap] = [-1, -1, -1];
    do {
      if (!Number.isFinite(y[n])) gap = n;
      else if (lowest < 0) lowest = highest = n;
      else if (y[n] < y[lowest]) lowest = n;
      else if (y[n] > y[highest]) highest = n;
    } while (++n < stop && columnOf(n) === column);
    const chosen = new Set([first, lowest, highest, gap, n - 1].filter((index) => index >= 0));
    kept.push(...[...chosen].sort((a, b) => a - b));
  }
  return kept;
}

function firstFrom(x, value) {
  let [low, high] = [0, x.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (x[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
