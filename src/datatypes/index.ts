/** The derived types of a trace by traffic, each with its simplest form. */
import type { DatatypeReport, DatatypeUse, Suggestion, Traffic } from '../../schema/datatypes.js';
import type { Language, Site } from '../../schema/report.js';
import type { TraceTables } from '../../schema/tables.js';
import { languageOf } from '../advise/replacement/index.js';
import { siteLocation } from '../advise/wording.js';
import { CollfindError } from '../errors.js';
import { siteOf } from '../sites.js';
import { openTrace } from '../store/open.js';
import { plural } from '../text.js';
import { costOf } from './cost.js';
import { readDefinition } from './definition.js';
import { type MeasureOptions, measure, type Trial } from './measure.js';
import { printType } from './print.js';
import { simplify } from './simplify.js';
import { countTraffic, type TrafficOptions, type TypeTraffic } from './traffic.js';
import { childrenOf, outline, type TypeTree } from './tree.js';

export interface DatatypeOptions extends TrafficOptions {
  /** Lists only this many types. */
  limit?: number;
  /** Lists only this type, such as `t2`. */
  only?: string;
  /** Of the suggested code. The default is that of each type's call site. */
  language?: Language;
  /** Times both forms of the listed types that have a suggestion. */
  measure?: MeasureOptions;
}

interface Entry {
  use: DatatypeUse;
  trial: Trial | null;
}

const MAX_CALL_PATHS = 4;
const MAX_FRAMES = 4;
const SHIFTED_NOTE = 'Its displacements count from the first byte: pass the address of that byte as the buffer.';
const DISTANCE_NOTE =
  'If the original takes its displacements from addresses, this form holds only while the blocks keep their ' +
  'distances, as within one array or struct.';

export async function listDatatypes(path: string, options: DatatypeOptions = {}): Promise<DatatypeReport> {
  const trace = openTrace(path);
  const { tables } = trace;
  const { byType, sentBytes } = await countTraffic(trace, options).finally(() => trace.close());
  const ranked = [...byType.values()]
    .sort((a, b) => b.sent.bytes + b.received.bytes - a.sent.bytes - a.received.bytes || a.type - b.type)
    .map((traffic, i) => ({ traffic, id: `t${i + 1}` }));
  const listed = options.only === undefined ? ranked.slice(0, options.limit) : [select(ranked, options.only, path)];
  const entries = listed.map(({ traffic, id }) => examine(traffic, id, tables, options.language));

  const trials = entries.flatMap(({ trial }) => trial ?? []);
  const measured = options.measure && (await measure(trials, tables.run.mpiLibrary, options.measure, options.signal));
  for (const { use } of entries) {
    if (use.suggestion) use.suggestion.timing = measured?.timings.get(use.id) ?? null;
  }
  const { complete } = tables.run;
  const derivedSentBytes = ranked.reduce((sum, { traffic }) => sum + traffic.sent.bytes, 0);
  return {
    schemaVersion: 1,
    types: entries.map(({ use }) => use),
    examined: { ranks: tables.ranks.length, derivedTypes: ranked.length, sentBytes, derivedSentBytes, complete },
    measuredWith: measured?.measuredWith ?? null,
    warnings: [...tables.run.warnings, ...(measured?.warnings ?? [])],
  };
}

function select<Ranked extends { id: string }>(ranked: Ranked[], id: string, path: string): Ranked {
  const wanted = id.toLowerCase().replace(/^(?=\d)/, 't');
  const found = ranked.find((each) => each.id === wanted);
  if (found) return found;
  throw new CollfindError('NO_SUCH_TYPE', `${path} has no derived type "${id}".`, [
    ranked.length > 0 ? `It has ${plural(ranked.length, 'type')}, numbered from t1.` : 'It has none.',
  ]);
}

function examine(traffic: TypeTraffic, id: string, tables: TraceTables, language: Language | undefined): Entry {
  const { type: typeId, sent, received } = traffic;
  const { size, extent, element, elementSize } = tables.types[typeId];
  const { tree, combiner, signature, shifted } = readDefinition(tables.types[typeId]);
  const callPaths = callPathsOf(traffic, tables);
  const constructors = tree ? outline(tree) : `${combiner}(...)`;
  const cost = tree && costOf(tree);
  const use = { id, typeId, constructors, signature, size, extent, sent, received, callPaths, cost, suggestion: null };
  const simplest = tree && simplify(tree);
  if (!tree || !simplest || simplest === tree) return { use, trial: null };

  const cautions = [...(shifted ? [SHIFTED_NOTE] : []), ...(listsBytes(tree) ? [DISTANCE_NOTE] : [])];
  const suggestion = suggest(simplest, language ?? languageOf(callPaths[0][0], element), cautions);
  const count = Math.max(1, Math.round((sent.bytes + received.bytes) / (usesOf(sent) + usesOf(received)) / size));
  const sides = { isSent: usesOf(sent) > 0, isReceived: usesOf(received) > 0 };
  return { use: { ...use, suggestion }, trial: { id, forms: [tree, simplest], count, elementSize, ...sides } };
}

function callPathsOf({ stacks }: TypeTraffic, tables: TraceTables): Site[][] {
  const paths = new Map<string, Site[]>();
  for (const { stack } of [...stacks.values()].sort((a, b) => b.sends - a.sends || b.receives - a.receives)) {
    const sites = tables.stacks[stack].slice(0, MAX_FRAMES).map((frame) => siteOf(tables.frames[frame]));
    const path = sites.slice(0, sites.findIndex((site) => site.function === 'main') + 1 || undefined);
    // A compiler may copy one source line's call to several addresses.
    const key = path.map((site) => `${site.function} ${siteLocation(site)}`).join();
    if (!paths.has(key) && paths.size < MAX_CALL_PATHS) paths.set(key, path);
  }
  return [...paths.values()];
}

/** Whether some call in it takes several displacements in bytes. */
function listsBytes(tree: TypeTree): boolean {
  const isList = 'displacements' in tree && !tree.combiner.startsWith('indexed') && tree.displacements.length > 1;
  return isList || childrenOf(tree).some(listsBytes);
}

function usesOf({ messages, collectiveCalls }: Traffic): number {
  return messages + collectiveCalls;
}

function noteOnPlainRun(tree: TypeTree): string[] {
  const [count, element] = tree.combiner === 'contiguous' ? [tree.count, tree.type] : [1, tree];
  if (element.combiner !== 'named') return [];
  return [
    `It needs no derived type at all: pass ${element.name}${count > 1 ? `, with ${count} times the count` : ''}.`,
  ];
}

function suggest(tree: TypeTree, language: Language, cautions: string[]): Suggestion {
  const { declarations, statements } = printType(tree, language, 'newtype');
  return {
    constructors: outline(tree),
    cost: costOf(tree),
    language,
    code: [...declarations, ...statements].join('\n'),
    notes: [...noteOnPlainRun(tree), ...cautions],
    timing: null,
  };
}
