import type { Listing } from './data.js';

/** JSON that is safe inside a script element: with no `<`, nothing in it can close the element or open a comment. */
export function embeddedJson(value: unknown): string {
  return JSON.stringify(value).replaceAll('<', '\\u003c');
}

/** Room in the page, counted in the bytes that values take there. */
export class Budget {
  constructor(private bytesLeft: number) {}

  /** Takes room for the value, if there is enough. */
  admits(value: unknown): boolean {
    const bytes = Buffer.byteLength(embeddedJson(value));
    if (bytes > this.bytesLeft) return false;
    this.bytesLeft -= bytes;
    return true;
  }

  /** The leading items that fit, in the form that `convert` gives them. */
  list<Item, Listed>(items: Item[], convert: (item: Item) => Listed): Listing<Listed> {
    const listed: Listed[] = [];
    for (const item of items) {
      const converted = convert(item);
      if (!this.admits(converted)) break;
      listed.push(converted);
    }
    return { items: listed, total: items.length };
  }
}

/** Shortens text of any length, such as a C++ template's name, so that it cannot crowd out the rest. */
export function clip(text: string, length = 400): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}
