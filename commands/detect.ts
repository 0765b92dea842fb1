import { Args, Flags } from '@oclif/core';
import type { Report } from '../schema/report.js';
import { totalSaving } from '../src/advise/total.js';
import { analysisFlags, detectOptionsOf } from '../src/cli/analysis-flags.js';
import { BaseCommand } from '../src/cli/base.js';
import { startProgress } from '../src/cli/progress.js';
import { terminalOf } from '../src/cli/terminal.js';
import { tuneV8ForReplay } from '../src/cli/v8-flags.js';
import { CollfindError } from '../src/errors.js';
import { formatPercent, printable } from '../src/text.js';

export default class Detect extends BaseCommand {
  static override summary = 'Find hand-written collectives in a trace, and rank them by what replacing them saves.';
  static override description = 'Exits with 0, with 1 if --fail-above is exceeded, and with 2 on an error.';
  static override examples = [
    '<%= config.bin %> detect run.db',
    '<%= config.bin %> detect run.db --explain c1',
    '<%= config.bin %> detect run.db --machine machine.json --at-ranks 1024',
    '<%= config.bin %> detect run.db --json --evidence proven --fail-above 5',
  ];

  static override args = { trace: Args.string({ description: 'A trace from `trace-record`.', required: true }) };

  static override flags = {
    ...analysisFlags,
    explain: Flags.string({
      summary: "Show one candidate's evidence, saving, safety, source and replacement.",
      helpValue: 'ID',
    }),
    'fail-above': Flags.custom({ parse: async (word) => parsePercent(word) })({
      summary: 'Exit with 1 if the candidates shown together save more than this share of the run.',
      helpValue: 'PERCENT',
    }),
    all: Flags.boolean({ summary: 'List every candidate and hint, not only the first few.' }),
    distributed: Flags.boolean({ summary: 'Share the work among the processes of an mpirun or srun. Rank 0 prints.' }),
    json: Flags.boolean({ summary: 'Print the report as JSON.' }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Detect);
    const { detect, detectDistributed } = await import('../src/detect.js');
    // Elsewhere the first sign of progress does this, but in an MPI job only rank 0 gets those.
    if (flags.distributed) tuneV8ForReplay();
    const progress = startProgress('Replaying');
    const options = { ...detectOptionsOf(flags, progress), signal: this.signal };
    const found = await (flags.distributed ? detectDistributed : detect)(args.trace, options).finally(progress.stop);
    if (!found) return;

    const report = flags.explain === undefined ? found : narrowedTo(flags.explain, found, args.trace);
    this.log(flags.json ? asJson(report) : await asText(report, args.trace, flags));
    for (const warning of report.warnings) this.warn(warning);

    const limit = flags['fail-above'];
    const { share } = totalSaving(report);
    if (limit !== undefined && share * 100 > limit) {
      this.logToStderr(`The candidates save ${formatPercent(share)} of the run, which is above --fail-above ${limit}.`);
      process.exitCode = 1;
    }
  }
}

function parsePercent(word: string): number {
  const percent = /^(\d+\.?\d*|\.\d+)(e-?\d+)?%?$/.test(word) ? Number.parseFloat(word) : Number.NaN;
  if (percent <= 100) return percent;
  throw new Error(`Expected a percentage from 0 to 100, such as 5 or 0.5, but got "${word}".`);
}

function narrowedTo(id: string, report: Report, path: string): Report {
  const wanted = id.toLowerCase().replace(/^(?=\d)/, 'c');
  const candidates = report.candidates.filter((candidate) => candidate.id === wanted);
  if (candidates.length === 1) return { ...report, candidates, hints: [] };
  const ids = report.candidates.map((candidate) => candidate.id);
  throw new CollfindError('NO_SUCH_CANDIDATE', `--explain ${id}: ${path} has no such candidate.`, [
    ids.length > 0
      ? `Its candidates are ${ids.slice(0, 20).join(', ')}${ids.length > 20 ? ', ...' : '.'}`
      : 'It has none.',
    ...(report.hidden.candidates > 0 ? ['--collective or --evidence hides others.'] : []),
  ]);
}

/** JSON.stringify leaves some control characters as they are. Their escapes mean the same to a parser. */
function asJson(report: Report): string {
  return JSON.stringify(report, null, 2).split('\n').map(printable).join('\n');
}

async function asText(
  report: Report,
  path: string,
  { explain, all, distributed }: { explain?: string; all: boolean; distributed: boolean },
): Promise<string> {
  const terminal = terminalOf(process.stdout);
  // Open MPI gives each rank a terminal, even where its own output goes to a file.
  terminal.color &&= !distributed;
  if (explain === undefined)
    return (await import('../src/cli/print-report.js')).printReport(report, path, terminal, all);
  return (await import('../src/cli/print-explanation.js')).printExplanation(report.candidates[0], report, terminal);
}
