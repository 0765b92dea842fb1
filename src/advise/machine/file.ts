import { readFileSync, statSync } from 'node:fs';
import { CLASSIC_COLLECTIVES } from '../../../schema/collectives.js';
import { CollfindError } from '../../errors.js';
import { Flaw, parseJson } from './json.js';
import { type CollectiveTiming, DEFAULT_MACHINE, MACHINE_VERSION, type Machine } from './machine.js';

const MAX_FILE_BYTES = 1 << 20;

interface Rule {
  expected: string;
  accepts(value: unknown): boolean;
  optional?: true;
}

function between(least: number, most: number, expected: string): Rule {
  return { expected, accepts: (value) => typeof value === 'number' && value >= least && value <= most };
}

// The limits catch a figure in the wrong unit, such as microseconds or GB/s.
const SHORT_TIME = between(0, 0.1, 'a number of seconds from 0 to 0.1, such as 1.5e-6');
const BYTES = between(0, Number.MAX_SAFE_INTEGER, 'a number of bytes, such as 65536');

const MACHINE_RULES: Record<keyof Machine, Rule> = {
  version: { expected: String(MACHINE_VERSION), accepts: (value) => value === MACHINE_VERSION },
  description: { expected: 'text in quotes', accepts: (value) => typeof value === 'string', optional: true },
  latencySeconds: SHORT_TIME,
  overheadSeconds: SHORT_TIME,
  gapSeconds: SHORT_TIME,
  bytesPerSecond: between(1e4, 1e15, 'a number of bytes a second from 1e4 to 1e15, such as 1.25e10'),
  eagerBytes: { ...BYTES, optional: true },
  handshakeSeconds: { ...SHORT_TIME, optional: true },
  oversubscribed: { expected: 'true or false', accepts: (value) => typeof value === 'boolean', optional: true },
  collectives: { expected: 'a list', accepts: Array.isArray, optional: true },
};

const TIMING_RULES: Record<keyof CollectiveTiming, Rule> = {
  collective: {
    expected: 'the name of a collective, such as "MPI_Bcast"',
    accepts: (value) => (CLASSIC_COLLECTIVES as readonly unknown[]).includes(value),
  },
  ranks: {
    expected: 'a whole number from 2 to 2147483647',
    accepts: (value) => Number.isInteger(value) && Number(value) >= 2 && Number(value) < 2 ** 31,
  },
  bytes: BYTES,
  seconds: between(1e-12, 1e4, 'a number of seconds above 0, such as 4e-6'),
};

/** Reads a machine file, which a person may have edited on any system. */
export function readMachine(path: string): Machine {
  try {
    return machineFrom(parseJson(readSmallFile(path)));
  } catch (error) {
    if (!(error instanceof Flaw)) throw error;
    throw new CollfindError('BAD_MACHINE_FILE', `Cannot use the machine file ${path}: ${error.message}.`, [
      'Correct it, or write a new one: collfind calibrate -o machine.json -- mpirun -n 4',
    ]);
  }
}

/** One timing a line, so that the file is easy to read and edit. */
export function formatMachine({ collectives, ...rest }: Machine): string {
  const keys = Object.entries(rest).map(([key, value]) => `  "${key}": ${JSON.stringify(value)},\n`);
  const timings = collectives.map((timing) => `\n    ${JSON.stringify(timing).replace(/[:,]/g, '$& ')}`);
  return `{\n${keys.join('')}  "collectives": [${timings.join(',')}\n  ]\n}\n`;
}

function readSmallFile(path: string): Buffer {
  try {
    const status = statSync(path);
    if (status.isDirectory()) throw new Flaw('it is a directory');
    if (!status.isFile() && !status.isFIFO()) throw new Flaw('it is not a regular file');
    if (status.size > MAX_FILE_BYTES) throw new Flaw('it is larger than 1 MiB');
    return readFileSync(path);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new Flaw(code === 'ENOENT' ? 'there is no such file' : message);
  }
}

function machineFrom(json: unknown): Machine {
  const version = (json as Partial<Machine> | null)?.version;
  if (typeof version === 'number' && Number.isInteger(version) && version > MACHINE_VERSION) {
    throw new Flaw(`it has version ${version}, from a newer collfind; this one reads version ${MACHINE_VERSION}`);
  }
  checkObject(json, MACHINE_RULES, '');
  const machine = { ...DEFAULT_MACHINE, description: '', ...(json as Partial<Machine>) };
  for (const [index, timing] of machine.collectives.entries()) {
    checkObject(timing, TIMING_RULES, ` in entry ${index + 1} of "collectives"`);
  }
  return machine;
}

function checkObject(json: unknown, rules: Record<string, Rule>, place: string): void {
  if (typeof json !== 'object' || json === null || Array.isArray(json)) {
    throw new Flaw(`expected an object in braces${place}, but found ${quote(json)}`);
  }
  for (const [key, value] of Object.entries(json)) {
    if (!Object.hasOwn(rules, key)) {
      throw new Flaw(`unknown key ${quote(key)}${place}; the keys are ${Object.keys(rules).join(', ')}`);
    }
    if (!rules[key].accepts(value)) {
      throw new Flaw(`"${key}"${place} is ${quote(value)}, but must be ${rules[key].expected}`);
    }
  }
  for (const [key, rule] of Object.entries(rules)) {
    if (!rule.optional && !(key in json)) throw new Flaw(`"${key}" is missing${place}; it must be ${rule.expected}`);
  }
}

function quote(value: unknown): string {
  const text = typeof value === 'number' ? String(value) : JSON.stringify(value);
  return text.length > 60 ? `${text.slice(0, 60)}…` : text;
}
