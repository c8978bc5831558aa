// Choosing which points of a long trace to draw.

/**
 * Return the indexes, in order, that draw `y` over the rising `x` from `low` to `high`.
 *
 * The range is cut into `columns` of equal width, and each keeps its lowest value, its highest
 * and one gap. So no peak is lost, however narrow, and nothing is made up.
 */
export function thin(x, y, low, high, columns) {
  // One point beyond each edge lets the trace run to the frame.
  const start = Math.max(firstFrom(x, low) - 1, 0);
  const stop = Math.min(firstFrom(x, high) + 1, x.length);
  if (stop - start <= 2 * columns) return Array.from({ length: stop - start }, (_, n) => start + n);

  const width = (high - low) / columns;
  const kept = [start];
  for (let n = start + 1; n < stop - 1;) {
    const edge = low + (Math.floor((x[n] - low) / width) + 1) * width;
    let [lowest, highest, gap] = [-1, -1, -1];
    do {
      if (!Number.isFinite(y[n])) gap = n;
      else if (lowest < 0) lowest = highest = n;
      else if (y[n] < y[lowest]) lowest = n;
      else if (y[n] > y[highest]) highest = n;
    } while (++n < stop - 1 && x[n] < edge);
    const chosen = new Set([lowest, highest, gap].filter((index) => index >= 0));
    kept.push(...[...chosen].sort((a, b) => a - b));
  }
  return [...kept, stop - 1];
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
