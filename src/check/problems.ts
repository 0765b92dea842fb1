/** Puts faults into words and source lines. */
import type { Party, Problem, SourceLine } from '../../schema/check.js';
import type { StackId } from '../../schema/units.js';
import type { Sources } from '../advise/source.js';
import { siteOf } from '../sites.js';
import { type Claim, type Fault, groupBy, ranksOf } from './claims.js';
import type { Recording } from './recording.js';
import { contrast } from './wording.js';

const MAX_PARTIES = 8;
const MAX_PARTIES_IN_A_SENTENCE = 3;
const MAX_FRAMES = 8;
const MAX_CODE_LINES = 4;
const MAX_CODE_LENGTH = 240;

export class Describer {
  constructor(
    private readonly recording: Recording,
    private readonly sources: Sources,
  ) {}

  problem(fault: Fault): Problem {
    const communicator = fault.comm === null ? '' : this.recording.commName(fault.comm);
    const inWords = (claims: Claim[]) =>
      this.parties(
        claims.map((claim) => ({ ...claim, stack: null })),
        MAX_PARTIES_IN_A_SENTENCE,
      );
    const detail =
      fault.explanation ??
      contrast(fault.rule === 'call' ? 'call' : 'give', inWords(fault.actual), inWords(fault.expected));
    const subject = fault.rule === 'call' ? 'Different calls' : fault.function;
    const opening = subject ? `${subject} on ${communicator}: ${detail}` : detail[0].toUpperCase() + detail.slice(1);
    const slip = fault.outOfStep
      ? ' The calls around it suggest that one was skipped, added or made out of order.'
      : '';
    return {
      rule: fault.rule,
      ranks: ranksOf(fault.actual),
      message: `${opening}.${slip}`,
      function: fault.function,
      communicator,
      actual: this.parties(fault.actual, MAX_PARTIES),
      expected: this.parties(fault.expected, MAX_PARTIES),
      occurrences: fault.occurrences,
    };
  }

  parties(claims: Claim[], limit = Infinity): Party[] {
    const listed = claims.filter((claim) => claim.value);
    const groups = [...groupBy(listed, ({ value, stack }) => `${stack} ${value}`).values()];
    return groups.slice(0, limit).map((alike) => {
      const stack = this.linesOf(alike[0].stack);
      return { ranks: ranksOf(alike), value: alike[0].value, stack, code: stack[0] ? this.codeAt(stack[0]) : '' };
    });
  }

  private linesOf(stack: StackId | null): SourceLine[] {
    const { stacks, frames } = this.recording.tables;
    return stack === null ? [] : stacks[stack].slice(0, MAX_FRAMES).map((id) => siteOf(frames[id]));
  }

  /** The line, and those after it until its parentheses close. */
  private codeAt({ file, line }: SourceLine): string {
    const lines = file && line > 0 ? (this.sources.linesOf(file) ?? []) : [];
    let code = '';
    for (const text of lines.slice(line - 1, line - 1 + MAX_CODE_LINES)) {
      code = `${code} ${text}`.replace(/\s+/g, ' ').trim();
      if (code.split('(').length <= code.split(')').length) break;
    }
    return code.slice(0, MAX_CODE_LENGTH);
  }
}
