import { leavesRanksOut, rangeTests, SET_UP_NOTE } from './arguments.js';
import { codeFor } from './derived.js';
import { breakStatement, commentLines, indent, paragraphs, WIDTH } from './lines.js';
import { type BufferArgument, type Call, communicatorOf, type Plan, type Split } from './plan.js';

const BLOCK = '    ';

/** mpi4py's methods for pickled objects, and the names of what goes in and what comes out. */
const OBJECT_CALLS: Record<string, [method: string, given: string, result: string]> = {
  MPI_Bcast: ['bcast', 'value', 'value'],
  MPI_Scatter: ['scatter', 'pieces', 'piece'],
  MPI_Gather: ['gather', 'piece', 'pieces'],
  MPI_Allgather: ['allgather', 'piece', 'pieces'],
  MPI_Alltoall: ['alltoall', 'outgoing', 'incoming'],
  MPI_Reduce: ['reduce', 'value', 'result'],
  MPI_Allreduce: ['allreduce', 'value', 'result'],
  MPI_Scan: ['scan', 'value', 'result'],
  MPI_Exscan: ['exscan', 'value', 'result'],
  MPI_Neighbor_alltoall: ['neighbor_alltoall', 'outgoing', 'incoming'],
};

const constant = (name: string) => name.replace(/^MPI_/, 'MPI.');

export function printPython(plan: Plan): string[] {
  // send and recv pickle an object into bytes, whose number means nothing to the program.
  const isPickled = plan.call.buffers.some(({ type }) => type === 'MPI_BYTE');
  const objectCall = isPickled ? OBJECT_CALLS[plan.call.name.replace(/v$/, '')] : undefined;
  const arrays = [...plan.arrays].filter(([name]) => !objectCall || name === 'colors');
  const body = objectCall
    ? paragraphs(graph(plan), callOnObjects(plan, objectCall))
    : paragraphs(graph(plan), types(plan), callsOnBuffers(plan));
  const code = paragraphs(
    arrays.map(([name, values]) => `${name} = [${values.join(', ')}]`),
    plan.split ? split(plan, plan.split) : [],
    leavesRanksOut(plan) ? ['if group != MPI.COMM_NULL:', ...indent(body, BLOCK)] : body,
  );
  const notes = objectCall ? plan.notes : [...plan.notes, ...plan.bufferNotes];
  return [
    ...commentLines(notes, WIDTH - 2).map((line) => `# ${line.replace(/\bMPI_(?=[A-Z_]+\b)/g, 'MPI.')}`),
    ...code.flatMap((line) => breakStatement(line, WIDTH)),
  ];
}

function types(plan: Plan): string[] {
  return plan.types.length > 0 ? ['# Once:', ...codeFor(plan.types, 'python').statements] : [];
}

function split(plan: Plan, split: Split): string[] {
  const comm = constant(plan.comm);
  return [`# ${SET_UP_NOTE}`, `rank = ${comm}.Get_rank()`, `group = ${comm}.Split(${color(split)}, rank)`];
}

function color(split: Split): string {
  switch (split.kind) {
    case 'blocks':
      return `rank // ${split.size}`;
    case 'cycle':
      return `rank % ${split.length}`;
    case 'range':
      return `0 if ${rangeTests(split, (step) => `rank % ${step}`).join(' and ')} else MPI.UNDEFINED`;
    case 'table':
      return 'colors[rank] if colors[rank] >= 0 else MPI.UNDEFINED';
    case 'variable':
      return 'color';
  }
}

function graph(plan: Plan): string[] {
  if (!plan.graph) return [];
  const parent = plan.split ? 'group' : constant(plan.comm);
  return [`# ${SET_UP_NOTE}`, `neighbors = ${parent}.Create_dist_graph_adjacent(sources, destinations)`];
}

function method(plan: Plan, name: string, words: string[]): string {
  const { op, root } = plan.call;
  const keywords = [op !== null && `op=${constant(op)}`, root !== null && `root=${root}`].filter(Boolean);
  return `${constant(communicatorOf(plan))}.${name}(${[...words, ...keywords].join(', ')})`;
}

function callOnObjects(plan: Plan, [name, given, result]: string[]): string[] {
  return [`${result} = ${method(plan, name, [given])}`];
}

function callsOnBuffers(plan: Plan): string[] {
  const rank = `${constant(communicatorOf(plan))}.Get_rank()`;
  const message = ({ name, count, displacements, type }: BufferArgument) => {
    const amount = typeof count === 'object' ? `${count.ownEntryOf}[${rank}]` : count;
    return `[${[name, amount, displacements, constant(type)].filter((part) => part !== undefined).join(', ')}]`;
  };
  const statement = ({ name, buffers }: Call) => {
    // Here mpi4py takes the counts apart, and wants the two buffers at their own lengths.
    const words = name.startsWith('MPI_Reduce_scatter')
      ? [
          ...buffers.map((buffer) => `[${buffer.name}, ${constant(buffer.type)}]`),
          ...(name.endsWith('block') ? [] : ['recvcounts']),
        ]
      : buffers.map(message);
    return method(plan, name.slice('MPI_'.length), words);
  };
  if (!plan.rootCall) return [statement(plan.call)];
  return [`if ${rank} == ${plan.call.root}:`, BLOCK + statement(plan.rootCall), 'else:', BLOCK + statement(plan.call)];
}
