/** Reading a definition's JSON, with every value checked. */
import { BadRecord } from '../spool/format.js';

export type Fields = Record<string, unknown>;

export function parse(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    throw new BadRecord('holds malformed JSON');
  }
}

export function fields(value: unknown): Fields {
  if (typeof value === 'object' && value !== null) return value as Fields;
  throw new BadRecord('lacks an object');
}

export function list(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw new BadRecord('lacks a list');
}

export function text(value: unknown): string {
  if (typeof value === 'string') return value;
  throw new BadRecord('lacks a text');
}

export function integer(value: unknown): number {
  if (Number.isInteger(value)) return value as number;
  throw new BadRecord('lacks a whole number');
}
