import { deserialize, serialize } from 'node:v8';
import type { Team } from '../team.js';

/** Hands plain data to each member, and returns what each addressed to this one. */
export function exchangeValues<Value>(team: Team, outgoing: Value[]): Value[] {
  if (team.size === 1) return outgoing;
  // A copy, as a buffer from Node's shared pool cannot be given away.
  return team.exchange(outgoing.map((value) => new Uint8Array(serialize(value)))).map((bytes) => deserialize(bytes));
}

/** Every member's value, on every member. */
export function shareValue<Value>(team: Team, value: Value): Value[] {
  return exchangeValues(team, new Array<Value>(team.size).fill(value));
}

/** Every member's value, on member 0; null on the others. */
export function collectValues<Value>(team: Team, value: Value): Value[] | null {
  const outgoing = new Array<Value | null>(team.size).fill(null);
  if (team.index !== 0) outgoing[0] = value;
  const incoming = exchangeValues(team, outgoing);
  return team.index === 0 ? [value, ...(incoming.slice(1) as Value[])] : null;
}
