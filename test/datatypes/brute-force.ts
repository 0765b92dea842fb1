/** The least cost of a sequence of displacements, by trying every way to write it as nested nodes. */
export function leastCost(sequence, costs, isInnermost = true, hasList = false) {
  if (sequence.length === 1) return costs.con + (sequence[0] === 0 || hasList ? 0 : costs.idx + 1);
  let least = Number.POSITIVE_INFINITY;
  for (let count = 2; count <= sequence.length; count++) {
    const repeats = (x, i) => x - sequence[i - (i % count)] === sequence[i % count] - sequence[0];
    if (sequence.length % count !== 0 || !sequence.every(repeats)) continue;
    const starts = sequence.filter((_, i) => i % count === 0);
    least = Math.min(least, costs.idx + count + leastCost(starts, costs, false, true));
    const stride = sequence[1] - sequence[0];
    if (sequence.slice(0, count).every((x, i) => x === sequence[0] + i * stride)) {
      const own = isInnermost && stride === 1 ? 0 : costs.vec;
      least = Math.min(least, own + leastCost(starts, costs, false, hasList));
    }
  }
  return least;
}
