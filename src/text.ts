/** Numbers and users' text, as people read them. Free of Node's modules, so that the report's page can use it. */

/** Shows control and direction characters as escapes, so that a symbol or path cannot drive the terminal. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : nouns}`;
}

function scaled(value: number, step: number, units: string[]): string {
  let unit = 0;
  let rest = value;
  while (Math.abs(rest) >= 999.5 && unit < units.length - 1) {
    rest /= step;
    unit++;
  }
  return `${Number(rest.toPrecision(3))} ${units[unit]}`;
}

export function formatBytes(bytes: number): string {
  return scaled(bytes, 1024, ['B', 'KiB', 'MiB', 'GiB', 'TiB']);
}

export function formatSeconds(seconds: number): string {
  if (seconds === 0) return '0 s';
  return seconds >= 999.5 ? `${formatCount(seconds)} s` : scaled(seconds * 1e9, 1000, ['ns', 'µs', 'ms', 's']);
}

export function formatPercent(share: number): string {
  if (share > 0 && share < 0.001) return '<0.1%';
  if (share >= 0.995 && share < 1) return '>99%';
  return `${(share * 100).toFixed(share > 0 && share < 0.1 ? 1 : 0)}%`;
}
