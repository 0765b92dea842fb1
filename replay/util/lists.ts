export function sum<Item>(items: Iterable<Item>, value: (item: Item) => number): number {
  let total = 0;
  for (const item of items) total += value(item);
  return total;
}

/** The greatest value, or -Infinity. Spreading a long list into Math.max overflows the stack. */
export function greatest<Item>(items: Iterable<Item>, value: (item: Item) => number): number {
  let best = Number.NEGATIVE_INFINITY;
  for (const item of items) best = Math.max(best, value(item));
  return best;
}

export function least<Item>(items: Iterable<Item>, value: (item: Item) => number): number {
  return 0 - greatest(items, (item) => -value(item));
}

export function allEqual<Item>(items: readonly Item[], value: (item: Item) => unknown): boolean {
  if (items.length === 0) return true;
  const first = value(items[0]);
  return items.every((item) => value(item) === first);
}

export function countDistinct<Item>(items: readonly Item[], value: (item: Item) => unknown): number {
  return new Set(items.map(value)).size;
}

/** The map's value for `key`, made on first use. */
export function entry<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = make();
    map.set(key, value);
  }
  return value;
}

export function increase<Key>(counts: Map<Key, number>, key: Key, amount = 1): void {
  counts.set(key, (counts.get(key) ?? 0) + amount);
}

/** The items with equal keys, in the order first seen. */
export function groupBy<Item>(items: Iterable<Item>, key: (item: Item) => unknown): Item[][] {
  const groups = new Map<unknown, Item[]>();
  for (const item of items) entry(groups, key(item), (): Item[] => []).push(item);
  return [...groups.values()];
}

export const ascending = (a: number, b: number): number => a - b;

export function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}
