import type { CheckReport } from '../../schema/check.js';
import { Sources } from '../advise/source.js';
import { CollfindError } from '../errors.js';
import { checkMemory } from '../parallel/memory.js';
import { openTrace } from '../store/open.js';
import type { Trace } from '../store/trace.js';
import { MalformedCall } from './calls.js';
import { Faults } from './claims.js';
import { checkCollectives } from './collectives.js';
import { firstCauses } from './consequences.js';
import { Hangs } from './hangs.js';
import { InFlight } from './in-flight.js';
import { Leaders } from './meetings.js';
import { checkMessages } from './messages.js';
import { Describer } from './problems.js';
import { Recording } from './recording.js';
import { Standstill } from './standstill.js';
import { rankList } from './wording.js';

/** Finds the mistakes in a trace's real collectives and messages. */
export function check(path: string): CheckReport {
  const trace = openTrace(path);
  try {
    refuseIfTooLarge(trace);
    const recording = new Recording(trace.tables, trace.load(0, trace.tables.ranks.length));
    return checkRecording(recording, new Describer(recording, new Sources(path)));
  } catch (error) {
    if (!(error instanceof MalformedCall)) throw error;
    throw new CollfindError('DAMAGED_TRACE', `${path} is damaged: the arguments of a collective call are malformed.`, [
      'Copy the file again, or record the run again.',
    ]);
  } finally {
    trace.close();
  }
}

/** Unlike detection, checking cannot be spread over machines, so that advice is dropped. */
function refuseIfTooLarge({ path, tables }: Trace): void {
  try {
    checkMemory(
      path,
      tables.ranks.reduce((sum, rank) => sum + rank.events, 0),
    );
  } catch (error) {
    if (!(error instanceof CollfindError) || error.code !== 'TRACE_TOO_LARGE') throw error;
    const others = error.suggestions.filter((suggestion) => !suggestion.includes('--distributed'));
    throw new CollfindError(error.code, error.message, ['Check it on a machine with more memory.', ...others]);
  }
}

function checkRecording(recording: Recording, describer: Describer): CheckReport {
  const { tables } = recording;
  const inFlight = new InFlight(recording);
  const leaders = new Leaders(recording);
  const hangs = new Hangs(recording, inFlight, new Standstill(recording, inFlight, leaders));
  const faults = new Faults();
  const collectives = checkCollectives(recording, hangs, faults);
  leaders.check(faults);
  checkMessages(recording, inFlight, faults);
  hangs.checkDeadlock(faults);

  const { causes, consequences } = firstCauses(recording, faults.list());
  const warnings = [...tables.run.warnings, ...(recording.hasHoles ? [HOLES] : [])];
  const suspects = causes.length > 0 ? [] : new Standstill(recording, inFlight, leaders, true).causes();
  if (suspects.length > 0) {
    const unknown = 'The trace does not show that the calls in progress had lasted long.';
    warnings.push(`${unknown} If the job had hung, the cause is a deadlock of ${rankList(suspects)}.`);
  }
  const ended = tables.ranks.every((rank) => rank.finalized);
  return {
    schemaVersion: 1,
    problems: causes.map((fault) => describer.problem(fault)),
    consequences,
    waiting: ended ? [] : describer.parties(tables.ranks.map((_, rank) => hangs.whereabouts(rank))),
    examined: {
      ranks: tables.ranks.length,
      collectives,
      communicators: [...recording.collectives.keys()].filter((comm) => recording.isKnown(comm)).length,
      messages: recording.matching.messages,
      complete: tables.run.complete,
    },
    warnings,
  };
}

const HOLES =
  'Part of the run went unrecorded, so missing calls, deadlocks and messages (but for truncation) were not checked.';
