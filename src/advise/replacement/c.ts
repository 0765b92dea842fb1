import { argumentsOf, graphArguments, leavesRanksOut, memberRank, rangeTests, SET_UP_NOTE } from './arguments.js';
import { codeFor } from './derived.js';
import { breakStatement, commentLines, indent, paragraphs, WIDTH } from './lines.js';
import { type Call, communicatorOf, needsMemberRank, type Plan, type Split } from './plan.js';

export function printC(plan: Plan): string[] {
  const arrays = [...plan.arrays].map(([name, values]) => `static const int ${name}[] = {${values.join(', ')}};`);
  const { declarations, statements } = codeFor(plan.types, 'c');
  const types = plan.types.length > 0 ? ['/* Once: */', ...declarations, ...statements] : [];
  const body = paragraphs(graph(plan), types, calls(plan));
  const code = paragraphs(
    arrays,
    plan.split ? split(plan, plan.split) : [],
    leavesRanksOut(plan) ? ['if (group != MPI_COMM_NULL) {', ...indent(body), '}'] : body,
  );
  return [...comment([...plan.notes, ...plan.bufferNotes]), ...code.flatMap((line) => breakStatement(line, WIDTH))];
}

function comment(notes: string[]): string[] {
  const lines = commentLines(notes, WIDTH - 6);
  return lines.map((line, i) => `${i === 0 ? '/*' : ' *'} ${line}${i === lines.length - 1 ? ' */' : ''}`);
}

function split(plan: Plan, split: Split): string[] {
  return [
    ...comment([SET_UP_NOTE]),
    'int rank;',
    'MPI_Comm group;',
    `MPI_Comm_rank(${plan.comm}, &rank);`,
    `MPI_Comm_split(${plan.comm}, ${color(split)}, rank, &group);`,
  ];
}

function color(split: Split): string {
  switch (split.kind) {
    case 'blocks':
      return `rank / ${split.size}`;
    case 'cycle':
      return `rank % ${split.length}`;
    case 'range':
      return `${rangeTests(split, (step) => `rank % ${step}`).join(' && ')} ? 0 : MPI_UNDEFINED`;
    case 'table':
      return 'colors[rank] >= 0 ? colors[rank] : MPI_UNDEFINED';
    case 'variable':
      return 'color';
  }
}

function graph(plan: Plan): string[] {
  if (!plan.graph) return [];
  const create = `MPI_Dist_graph_create_adjacent(${graphArguments(plan).join(', ')}, MPI_INFO_NULL, 0, &neighbors);`;
  return [...comment([SET_UP_NOTE]), 'MPI_Comm neighbors;', create];
}

function calls(plan: Plan): string[] {
  const statement = (call: Call) =>
    `${call.name}(${argumentsOf(call, plan, (array, i) => `${array}[${i}]`).join(', ')});`;
  const rank = memberRank(plan);
  const lines = needsMemberRank(plan) ? [`int ${rank};`, `MPI_Comm_rank(${communicatorOf(plan)}, &${rank});`] : [];
  if (!plan.rootCall) return [...lines, statement(plan.call)];
  return [
    ...lines,
    `if (${rank} == ${plan.call.root})`,
    `  ${statement(plan.rootCall)}`,
    'else',
    `  ${statement(plan.call)}`,
  ];
}
