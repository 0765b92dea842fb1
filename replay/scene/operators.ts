/** Which reduction operators fit the samples of some steps. A set of operators is a mask over OPERATORS. */
import { OPERATORS, type Operator } from '../../schema/collectives.js';
import { type EventColumns, Flag } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import { countLanes, type NumberType, numberIn, numberTypesOf, wrap } from './samples.js';
import type { Scene } from './scene.js';

/** One member's combining of `inputs` into `output`. */
export interface Step {
  inputs: EventIndex[];
  output: EventIndex;
  /** The member's own operand is not among the inputs. */
  isPartial: boolean;
  /** The output may be something else than the result, so it counts only if it fits. */
  isOptional: boolean;
}

export interface OperatorFit {
  /** The operators that fit every step whose operands are all visible. */
  fits: number;
  /** How many of those steps had numbers that could tell operators apart. */
  tests: number;
  /** How many of these changed the member's result. A rank that just resends its own data fits a maximum half the time. */
  changes: number;
  /** From partial steps: the operators that none rules out, and those that some step points to. */
  possible: number;
  suggested: number;
}

const bitOf = (operator: Operator) => 1 << OPERATORS.indexOf(operator);
const [SUM, MAX, MIN, PROD] = (['MPI_SUM', 'MPI_MAX', 'MPI_MIN', 'MPI_PROD'] as const).map(bitOf);
const [MAXLOC, MINLOC] = (['MPI_MAXLOC', 'MPI_MINLOC'] as const).map(bitOf);
const ANY = (1 << OPERATORS.length) - 1;
export const UNTESTED: OperatorFit = {
  fits: ANY,
  tests: 0,
  changes: 0,
  possible: SUM | MAX | MIN | MAXLOC | MINLOC,
  suggested: 0,
};

export function isConfirmed({ fits, changes }: OperatorFit): boolean {
  return changes > 0 && fits !== 0;
}

export function poolFits(a: OperatorFit, b: OperatorFit): OperatorFit {
  return {
    fits: a.fits & b.fits,
    tests: a.tests + b.tests,
    changes: a.changes + b.changes,
    possible: a.possible & b.possible,
    suggested: a.suggested | b.suggested,
  };
}

/** On flags, `or` is also the maximum and `and` the minimum; on separate bits, `or` is also the sum. */
const PREFERENCE: Operator[] = ['MPI_LAND', 'MPI_LOR', 'MPI_MAX', 'MPI_MIN', 'MPI_BOR', 'MPI_SUM', 'MPI_PROD'];

/** Null while the data fits operators that would differ on other data of its kind. */
export function chooseOperator(fit: OperatorFit): Operator | null {
  const mask = fit.tests > 0 ? fit.fits : fit.suggested & fit.possible & fit.fits;
  if ([SUM, MAX, MIN, MAXLOC, MINLOC].filter((bit) => mask & bit).length > 1) return null;
  return [...PREFERENCE, ...OPERATORS].find((operator) => mask & bitOf(operator)) ?? null;
}

export function fitOperators(scene: Scene, steps: Step[]): OperatorFit {
  const { events } = scene.slab;
  if (steps.length === 0 || events.flags[steps[0].output] & (Flag.NoSamples | Flag.NoCrc)) return UNTESTED;
  const types = numberTypesOf(scene.datatype, events.bytes[steps[0].output]);
  const fits = types.map((type) => fitSteps(events, steps, type));
  return fits.find(isConfirmed) ?? (fits.length === 1 ? fits[0] : UNTESTED);
}

function fitSteps(events: EventColumns, steps: Step[], type: NumberType): OperatorFit {
  let fit = UNTESTED;
  for (const step of steps) {
    const pooled = poolStep(events, step, type, fit);
    if (!step.isOptional || pooled.fits !== 0) fit = pooled;
    if (fit.fits === 0) break;
  }
  if (!type.isLocated) return fit;
  const located = (mask: number) => (mask & MAX ? MAXLOC : 0) | (mask & MIN ? MINLOC : 0);
  return { ...fit, fits: located(fit.fits), possible: located(fit.possible), suggested: located(fit.suggested) };
}

function poolStep(events: EventColumns, { inputs, output, isPartial }: Step, type: NumberType, before: OperatorFit) {
  const values = new Array<Value>(inputs.length);
  let pooled = before;
  for (let lane = 0, lanes = countLanes(events, output, type); lane < lanes; lane++) {
    for (let at = 0; at < inputs.length; at++) values[at] = numberIn(events, inputs[at], lane, type);
    const result = numberIn(events, output, lane, type);
    const own = isPartial ? fitPartial(values, result, type) : fitWhole(values, result, type, before.fits);
    pooled = poolFits(pooled, own);
  }
  return pooled;
}

type Value = number | bigint;
const isZero = (value: Value) => Number(value) === 0;
const isNumber = (value: Value) => typeof value === 'bigint' || Number.isFinite(value);

function fitWhole(values: Value[], result: Value, type: NumberType, candidates: number): OperatorFit {
  if (!isNumber(result) || !values.every(isNumber)) return UNTESTED;
  const isFloat = type.kind === 'float';
  const fits = isFloat
    ? fitFloats(values as number[], result as number, type)
    : fitIntegers(values as bigint[], result as bigint, type, candidates);
  // A field of floats is zero in many places, and there it fits the minimum by accident.
  const tells = values.some((value) => value !== result) && !(isFloat && isZero(result) && fits !== 0);
  const changes = tells && result !== values[0] ? 1 : 0;
  return { fits, tests: tells ? 1 : 0, changes, possible: UNTESTED.possible, suggested: 0 };
}

function fitFloats(values: number[], result: number, { bytes }: NumberType): number {
  const rounding = (bytes === 4 ? 2 ** -23 : Number.EPSILON) * values.length;
  let sum = 0;
  let magnitude = 0;
  let product = 1;
  for (const value of values) {
    sum += value;
    magnitude += Math.abs(value);
    product *= value;
  }
  let fits = values.includes(result) ? boundsFor(values, result) : 0;
  if (Math.abs(result - sum) <= rounding * magnitude) fits |= SUM;
  if (Math.abs(result - product) <= rounding * Math.abs(product)) fits |= PROD;
  return fits;
}

const truth = (holds: boolean) => (holds ? 1n : 0n);
const ON_INTEGERS: Partial<Record<Operator, (a: bigint, b: bigint) => bigint>> = {
  MPI_SUM: (a, b) => a + b,
  MPI_MAX: (a, b) => (a - b > 0n ? a : b),
  MPI_MIN: (a, b) => (a - b < 0n ? a : b),
  MPI_PROD: (a, b) => a * b,
  MPI_LAND: (a, b) => truth(a !== 0n && b !== 0n),
  MPI_LOR: (a, b) => truth(a !== 0n || b !== 0n),
  MPI_LXOR: (a, b) => truth((a !== 0n) !== (b !== 0n)),
  MPI_BAND: (a, b) => a & b,
  MPI_BOR: (a, b) => a | b,
  MPI_BXOR: (a, b) => a ^ b,
};

function fitIntegers(values: bigint[], result: bigint, type: NumberType, candidates: number): number {
  let fits = 0;
  OPERATORS.forEach((operator, position) => {
    const apply = ON_INTEGERS[operator];
    if (!apply || (candidates & (1 << position)) === 0) return;
    if (values.reduce((total, value) => wrap(apply(total, value), type)) === result) fits |= 1 << position;
  });
  return fits;
}

/** The winner of a minimum or maximum shows without the member's own operand, and so does a sum to which it adds nothing. */
function fitPartial(values: Value[], result: Value, type: NumberType): OperatorFit {
  const bounds = boundsFor(values, result);
  if (values.length < 2) return hinting(bounds | SUM, 0);
  const sum = fitWhole(values, result, type, SUM).fits & SUM;
  const isWinner = values.includes(result) && values.some((value) => value !== result && !isZero(value));
  const isSum = values.filter((value) => !isZero(value)).length > 1;
  return hinting(bounds | sum, (isWinner ? bounds : 0) | (isSum ? sum : 0));
}

function hinting(possible: number, suggested: number): OperatorFit {
  return { fits: ANY, tests: 0, changes: 0, possible, suggested };
}

function boundsFor(values: Value[], result: Value): number {
  return (values.every((value) => value <= result) ? MAX : 0) | (values.every((value) => value >= result) ? MIN : 0);
}
