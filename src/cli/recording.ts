/** What trace-record, hook and import share. */
import { Flags } from '@oclif/core';
import type { HookOptions } from '../record/hook.js';
import type { ImportResult } from '../record/import/index.js';
import { shellQuote } from '../record/tools.js';
import { plural, printable } from '../text.js';

export const outputFlag = Flags.string({
  char: 'o',
  summary: 'The trace to write.',
  helpValue: 'FILE',
  required: true,
});

export const hookFlags = {
  mpicc: Flags.string({
    summary: 'Build the hook with this wrapper, not the one that fits the program.',
    helpValue: 'PATH',
  }),
  'no-samples': Flags.boolean({ summary: "Keep messages' first and last 8 bytes out of the trace." }),
};

export function hookOptionsOf(flags: { mpicc?: string; 'no-samples': boolean }): HookOptions {
  return {
    mpicc: flags.mpicc,
    samples: !flags['no-samples'],
    onBuild: (mpicc) => tell(`Building the hook with ${mpicc}. This happens once for each MPI library.`),
  };
}

/** collfind's own words before `--`, and the user's command after it, untouched by any parser. */
export function splitAtDashes(argv: string[]): { own: string[]; command: string[] } {
  const dashes = argv.indexOf('--');
  return dashes < 0 ? { own: argv, command: [] } : { own: argv.slice(0, dashes), command: argv.slice(dashes + 1) };
}

/** Goes to stderr, as stdout is the program's. */
export function tell(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

export function describeTrace({ trace, events, ranks, complete, previous }: ImportResult): string[] {
  const path = shellQuote(trace);
  return [
    `Wrote ${trace}: ${plural(events, 'event')} from ${plural(ranks, 'rank')}${complete ? '' : ', incomplete'}.`,
    ...(previous ? [`The file that was there is kept as ${previous}.`] : []),
    `Next: collfind detect ${path}${complete ? '' : `, or to see where ranks waited: collfind check ${path}`}`,
  ];
}
