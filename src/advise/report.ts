import type { Finding, Findings, NearMiss } from '../../replay/findings.js';
import { type CollectiveName, type Evidence, isNeighborCollective } from '../../schema/collectives.js';
import type { Candidate, Hint, Report, Site } from '../../schema/report.js';
import type { TraceTables } from '../../schema/tables.js';
import { siteOf, sitesOf } from '../sites.js';
import { cautionsOf } from './cautions.js';
import { describeNetwork, type Machine } from './machine/machine.js';
import { replacementFor } from './replacement/index.js';
import { safetyOf } from './safety.js';
import { type Estimate, estimateSaving, rounded } from './saving/estimate.js';
import type { Sources } from './source.js';
import { warningsOf } from './warnings.js';

export interface AdviceInput {
  tables: TraceTables;
  findings: Findings;
  sources: Sources;
  machine: Machine;
  machineFile?: string;
  atRanks?: number;
  collectives?: CollectiveName[];
  evidence?: Evidence;
}

interface Estimated {
  finding: Finding;
  estimate: Estimate;
}

interface Ranked extends Estimated {
  id: string;
}

/** Ranks the findings, and says of each what it saves, whether it is safe and what to type. */
export function advise(input: AdviceInput): { report: Report; findingOf: Map<string, Finding> } {
  const { tables, findings, machine, atRanks } = input;
  const ranks = tables.ranks.length;
  const ranked = findings.findings
    .map((finding) => ({ finding, estimate: estimateSaving(finding, ranks, machine, atRanks) }))
    .sort(bySaving)
    .map((entry, place) => ({ ...entry, id: `c${place + 1}` }));
  const runSeconds = modelledRunSeconds(tables.run.seconds, ranked);

  // Ids are given first, so that neither a filter nor a projection changes them.
  const shown = ranked.filter(({ finding }) => passes(input, finding.collective, finding.evidence)).sort(byProjection);
  const hints = findings.hints.filter((hint) => passes(input, hint.collective, 'hint'));
  const { events, messages, bytes, collectiveCalls, unmatched, crcMismatches } = findings.totals;
  const report: Report = {
    schemaVersion: 1,
    trace: {
      ranks,
      events,
      messages,
      bytes,
      explainedMessages: ranked.reduce((sum, { finding }) => sum + finding.messages, 0),
      explainedBytes: ranked.reduce((sum, { finding }) => sum + finding.bytes, 0),
      collectiveCalls,
      unmatched,
      crcMismatches,
      complete: tables.run.complete,
      seconds: tables.run.seconds,
      command: tables.run.command,
    },
    network: {
      file: input.machineFile ?? null,
      description: `${input.machineFile ?? machine.description} (${describeNetwork(machine)})`,
      runSeconds,
    },
    candidates: shown.map((entry) => candidateOf(entry, ranked, runSeconds, input)),
    hints: hints.map((hint) => hintOf(hint, tables)).sort((a, b) => b.bytes - a.bytes || b.messages - a.messages),
    hidden: { candidates: ranked.length - shown.length, hints: findings.hints.length - hints.length },
    warnings: warningsOf(tables, findings.totals),
  };
  return { report, findingOf: new Map(shown.map(({ id, finding }) => [id, finding])) };
}

function classicFirst(a: Estimated, b: Estimated): number {
  return Number(isNeighborCollective(a.finding.collective)) - Number(isNeighborCollective(b.finding.collective));
}

/** In a tie, as among those that save nothing yet, what saves more in a large job comes first. */
function bySaving(a: Estimated, b: Estimated): number {
  const atScale = ({ estimate }: Estimated) => estimate.savingAtScale;
  return (
    classicFirst(a, b) ||
    b.estimate.savingSeconds - a.estimate.savingSeconds ||
    atScale(b) - atScale(a) ||
    b.finding.bytes - a.finding.bytes
  );
}

function byProjection(a: Ranked, b: Ranked): number {
  const projected = ({ estimate }: Ranked) => estimate.projection?.savingSeconds ?? 0;
  return classicFirst(a, b) || projected(b) - projected(a);
}

/** A network slower than the recorded one lengthens the run, so no saving can exceed it. */
function modelledRunSeconds(recordedSeconds: number, ranked: Ranked[]): number {
  let modelled = 0;
  let added = 0;
  for (const { finding, estimate } of ranked) {
    modelled += estimate.model.handWrittenSeconds;
    added += Math.max(0, estimate.model.handWrittenSeconds - finding.measuredSeconds);
  }
  return added > 0 || modelled > recordedSeconds
    ? rounded(Math.max(recordedSeconds + added, modelled))
    : recordedSeconds;
}

function passes({ collectives, evidence }: AdviceInput, collective: CollectiveName, grade: Evidence | 'hint'): boolean {
  const named = !collectives?.length || collectives.some((name) => collective === name || collective === `${name}v`);
  return named && (evidence === undefined || evidence === grade);
}

function candidateOf(
  { id, finding, estimate }: Ranked,
  all: Ranked[],
  runSeconds: number,
  input: AdviceInput,
): Candidate {
  const { tables, sources } = input;
  const sites = sitesOf(tables, finding.stacks);
  return {
    id,
    collective: finding.collective,
    evidence: finding.evidence,
    instances: finding.instances,
    redundantInstances: finding.redundantInstances,
    messages: finding.messages,
    bytes: finding.bytes,
    groupSize: finding.groupSize,
    subgroup: finding.subgroup,
    members: finding.groups[0]?.members ?? [],
    roots: finding.roots,
    tags: finding.tags,
    op: finding.op,
    alternatives: finding.alternatives,
    verified: finding.verified,
    unverified: finding.unverified,
    sites,
    measuredSeconds: rounded(finding.measuredSeconds),
    estimatedSavingSeconds: estimate.savingSeconds,
    estimatedSavingShare: runSeconds > 0 ? Math.min(1, rounded(estimate.savingSeconds / runSeconds)) : 0,
    model: estimate.model,
    projection: estimate.projection,
    savingCurve: estimate.curve,
    ...safetyOf(finding, all, tables),
    cautions: cautionsOf(finding),
    ...replacementFor(finding, sites[0], tables),
    source: sources.excerpts(routineSites(finding, tables)),
  };
}

/** The calls in the routine to edit. Its callers stay, and so do the wrappers that it sends through. */
function routineSites({ stacks }: Finding, tables: TraceTables): Site[] {
  const frames = stacks.flatMap(({ stack, routineFrame = 0 }) => tables.stacks[stack][routineFrame] ?? []);
  return [...new Set(frames)].map((frame) => siteOf(tables.frames[frame]));
}

function hintOf(hint: NearMiss, tables: TraceTables): Hint {
  const { collective, reason, instances, messages, bytes, groupSize, tags } = hint;
  return { collective, reason, instances, messages, bytes, groupSize, tags, sites: sitesOf(tables, hint.stacks) };
}
