/** Writes the calls that build a type as C, free-form Fortran, or Python for mpi4py. */
import type { Language } from '../../schema/report.js';
import { type Argument, type ConstructorCall, callsOf } from './calls.js';
import { INT_MAX } from './constructors.js';
import type { TypeTree } from './tree.js';

export type { Language };

/** Lines of source. Fortran needs the declarations at the top of the routine, and an integer `ierr`. */
export interface Code {
  declarations: string[];
  statements: string[];
}

type List = Extract<Argument, { values: unknown }>;

const WIDTH = 96;
/** A C array of more entries is filled by loops, where it has runs. */
const LONG_LIST = 64;

/** Lays out a list separated by commas, on as many lines as it needs. */
function wrap(opening: string, items: string[], closing: string, continuation = ''): string[] {
  const lines = [items.length > 0 ? opening : opening + closing];
  items.forEach((item, i) => {
    const text = item + (i === items.length - 1 ? closing : ',');
    const last = lines.length - 1;
    if (i === 0) lines[last] += text;
    else if (lines[last].length + 1 + text.length <= WIDTH) lines[last] += ` ${text}`;
    else lines.splice(last, 1, lines[last] + continuation, `    ${text}`);
  });
  return lines;
}

/** An array's entries as runs that are evenly spaced or, for names, equal. */
function runsOf(values: List['values']): { start: number; count: number; step: number }[] {
  const stepAt = (i: number) => (values[i] === values[i + 1] ? 0 : Number(values[i + 1]) - Number(values[i]));
  const runs = [];
  for (let start = 0, count = 1; start < values.length; start += count) {
    for (count = 1; start + count < values.length && stepAt(start + count - 1) === stepAt(start); ) count++;
    runs.push({ start, count, step: count > 1 ? stepAt(start) : 0 });
  }
  return runs;
}

interface Dialect {
  handles(names: string[]): string[];
  literal(kind: Argument['kind'], value: number | string): string;
  array(name: string, list: List): Code;
  call(name: string, args: string[], handle: string): string[];
}

const C_TYPES = { int: 'int', address: 'MPI_Aint', type: 'MPI_Datatype' };

const c: Dialect = {
  handles: (names) => wrap('MPI_Datatype ', names, ';'),
  literal: (_, value) => String(value),
  array(name, { kind, values }) {
    const type = C_TYPES[kind];
    const runs = runsOf(values);
    if (values.length > LONG_LIST && 8 * runs.length < values.length) {
      const loops = runs.map(({ start, count, step }) => {
        const value = step === 0 ? values[start] : `${values[start]} + i * ${step}`;
        return `for (MPI_Aint i = 0; i < ${count}; i++) ${name}[${start} + i] = ${value};`;
      });
      return { declarations: [`static ${type} ${name}[${values.length}];`], statements: loops };
    }
    // A long list must not go on the stack, but handles need not be constants.
    const storage = values.length > LONG_LIST && kind !== 'type' ? 'static ' : '';
    const definition = wrap(`${storage}${type} ${name}[] = {`, values.length > 0 ? values.map(String) : ['0'], '};');
    // Handles have their values only once the calls before have run.
    return kind === 'type'
      ? { declarations: [], statements: definition }
      : { declarations: definition, statements: [] };
  },
  call: (name, args, handle) => wrap(`${name}(`, [...args, `&${handle}`], ');'),
};

const fortran: Dialect = {
  handles: (names) => wrap('integer :: ', names, '', ' &'),
  literal: (kind, value) => (kind === 'address' ? `${value}_MPI_ADDRESS_KIND` : String(value)),
  array(name, { kind, values }) {
    const type = kind === 'address' ? 'integer(kind=MPI_ADDRESS_KIND)' : 'integer';
    const items = values.map((value) => (Math.abs(Number(value)) > INT_MAX ? this.literal(kind, value) : `${value}`));
    const opening = kind === 'address' ? `${name} = [${type} :: ` : `${name} = [`;
    return { declarations: [`${type} :: ${name}(${values.length})`], statements: wrap(opening, items, ']', ' &') };
  },
  call: (name, args, handle) => wrap(`call ${name}(`, [...args, handle, 'ierr'], ')', ' &'),
};

function printCall(call: ConstructorCall, dialect: Dialect): Code[] {
  const arrays: Code[] = [];
  const args = call.arguments.map((argument) => {
    if ('value' in argument) return dialect.literal(argument.kind, argument.value);
    const name = `${call.result}_${argument.label}`;
    arrays.push(dialect.array(name, argument));
    return name;
  });
  return [...arrays, { declarations: [], statements: dialect.call(call.function, args, call.result) }];
}

const PYTHON_NAMES: Record<string, string> = { MPI_2INT: 'MPI.TWOINT', MPI_LONG_LONG_INT: 'MPI.LONG_LONG' };

/** mpi4py makes a constructor a method of the old type, and takes lists without their length. */
function pythonCall(call: ConstructorCall): string[] {
  const literal = (value: number | string) => PYTHON_NAMES[value] ?? String(value).replace(/^MPI_/, 'MPI.');
  const lists: string[][] = [];
  const args: string[] = [];
  let owner = 'MPI.Datatype';
  for (const argument of call.arguments) {
    if ('values' in argument) {
      const name = `${call.result}_${argument.label}`;
      lists.push(wrap(`${name} = [`, argument.values.map(literal), ']'));
      args.push(name);
    } else if (argument.kind === 'type') {
      owner = literal(argument.value);
    } else if (!argument.isListLength) {
      args.push(literal(argument.value));
    }
  }
  const combiner = call.function.replace(/^MPI_Type_(create_)?/, '');
  const method = combiner === 'dup' ? 'Dup' : `Create_${combiner}`;
  return [...lists.flat(), ...wrap(`${call.result} = ${owner}.${method}(`, args, ')')];
}

/** Builds and commits the type in the variable `name`, and frees its parts. */
export function printType(tree: TypeTree, language: Language, name: string): Code {
  const calls = callsOf(tree, name);
  const parts = calls.slice(0, -1).filter((call) => call.mustBeFreed);
  if (language === 'python') {
    const frees = parts.map((part) => `${part.result}.Free()`);
    return { declarations: [], statements: [...calls.flatMap(pythonCall), `${name}.Commit()`, ...frees] };
  }
  const dialect = language === 'c' ? c : fortran;
  const pieces = calls.flatMap((call) => printCall(call, dialect));
  return {
    declarations: [
      ...dialect.handles(calls.map((call) => call.result)),
      ...pieces.flatMap((code) => code.declarations),
    ],
    statements: [
      ...pieces.flatMap((code) => code.statements),
      ...dialect.call('MPI_Type_commit', [], name),
      ...parts.flatMap((part) => dialect.call('MPI_Type_free', [], part.result)),
    ],
  };
}
