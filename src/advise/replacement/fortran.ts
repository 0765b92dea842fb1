import { argumentsOf, graphArguments, leavesRanksOut, memberRank, rangeTests, SET_UP_NOTE } from './arguments.js';
import { codeFor } from './derived.js';
import { breakStatement, commentLines, indent, paragraphs, WIDTH } from './lines.js';
import { type Call, communicatorOf, needsMemberRank, type Plan, type Split } from './plan.js';

export type SourceForm = 'free' | 'fixed';

const FIXED_WIDTH = 72;
const FIXED_MARGIN = '      ';

export function printFortran(plan: Plan, form: SourceForm): string[] {
  const types = codeFor(plan.types, 'fortran');
  const handles = [plan.split && 'group', plan.graph && 'neighbors'].filter((name) => typeof name === 'string');
  const ranks = new Set([plan.split && 'rank', needsMemberRank(plan) && memberRank(plan)].filter(Boolean));
  const declarations = [
    ...[...plan.arrays].map(
      ([name, values]) => `integer, parameter :: ${name}(0:${values.length - 1}) = [${values.join(', ')}]`,
    ),
    ...(ranks.size > 0 ? [`integer :: ${[...ranks].join(', ')}`] : []),
    ...(handles.length > 0 ? [`integer :: ${handles.join(', ')}`] : []),
    ...unbroken(types.declarations),
  ];
  const body = paragraphs(
    graph(plan),
    plan.types.length > 0 ? ['! Once:', ...unbroken(types.statements)] : [],
    calls(plan),
  );
  const statements = paragraphs(
    declarations,
    plan.split ? split(plan, plan.split) : [],
    leavesRanksOut(plan) ? ['if (group /= MPI_COMM_NULL) then', ...indent(body), 'end if'] : body,
  );
  // Only in a block may declarations follow the statements of the user's routine.
  const code = declarations.length > 0 ? ['block', ...indent(statements), 'end block'] : statements;
  const notes = [...plan.notes, ...plan.bufferNotes];
  if (handles.length + plan.types.length > 0) {
    notes.push('With mpi_f08, declare the handles as type(MPI_Comm) or type(MPI_Datatype).');
  }
  const comments = commentLines(notes, (form === 'fixed' ? FIXED_WIDTH : WIDTH) - 2).map((line) => `! ${line}`);
  return [...comments, ...code.flatMap(form === 'fixed' ? inFixedForm : inFreeForm)];
}

/** Undoes free-form continuations, so that each statement can be broken anew. */
function unbroken(lines: string[]): string[] {
  return lines.length === 0
    ? []
    : lines
        .join('\n')
        .replace(/ &\n +/g, ' ')
        .split('\n');
}

const isComment = (line: string) => line.trimStart().startsWith('!');

function inFreeForm(statement: string): string[] {
  if (isComment(statement)) return [statement];
  return breakStatement(statement, WIDTH - 2).map((line, i, lines) => (i < lines.length - 1 ? `${line} &` : line));
}

function inFixedForm(statement: string): string[] {
  if (statement === '' || isComment(statement)) return [statement.trimStart()];
  const lines = breakStatement(statement, FIXED_WIDTH - FIXED_MARGIN.length);
  return lines.map((line, i) => (i === 0 ? FIXED_MARGIN : `${FIXED_MARGIN.slice(1)}&`) + line);
}

function split(plan: Plan, split: Split): string[] {
  return [
    `! ${SET_UP_NOTE}`,
    `call MPI_Comm_rank(${plan.comm}, rank, ierr)`,
    `call MPI_Comm_split(${plan.comm}, ${color(split)}, rank, group, ierr)`,
  ];
}

function color(split: Split): string {
  switch (split.kind) {
    case 'blocks':
      return `rank / ${split.size}`;
    case 'cycle':
      return `mod(rank, ${split.length})`;
    case 'range':
      return `merge(0, MPI_UNDEFINED, ${rangeTests(split, (step) => `mod(rank, ${step})`).join(' .and. ')})`;
    case 'table':
      return 'merge(colors(rank), MPI_UNDEFINED, colors(rank) >= 0)';
    case 'variable':
      return 'color';
  }
}

function graph(plan: Plan): string[] {
  if (!plan.graph) return [];
  const words = [...graphArguments(plan), 'MPI_INFO_NULL', '.false.', 'neighbors', 'ierr'];
  return [`! ${SET_UP_NOTE}`, `call MPI_Dist_graph_create_adjacent(${words.join(', ')})`];
}

function calls(plan: Plan): string[] {
  const statement = (call: Call) =>
    `call ${call.name}(${argumentsOf(call, plan, (array, i) => `${array}(${i})`).join(', ')}, ierr)`;
  const rank = memberRank(plan);
  const lines = needsMemberRank(plan) ? [`call MPI_Comm_rank(${communicatorOf(plan)}, ${rank}, ierr)`] : [];
  if (!plan.rootCall) return [...lines, statement(plan.call)];
  const [atRoot, elsewhere] = indent([statement(plan.rootCall), statement(plan.call)]);
  return [...lines, `if (${rank} == ${plan.call.root}) then`, atRoot, 'else', elsewhere, 'end if'];
}
