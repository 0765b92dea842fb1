import { Args, Flags } from '@oclif/core';
import { analysisFlags, detectOptionsOf } from '../src/cli/analysis-flags.js';
import { BaseCommand } from '../src/cli/base.js';
import { startProgress } from '../src/cli/progress.js';
import { formatBytes, plural, printable } from '../src/text.js';

export default class Report extends BaseCommand {
  static override summary = 'Write the findings as one HTML page that works offline, or as JSON.';
  static override description =
    'The page shows each candidate with a diagram, its source and its replacement, and the problems that `check` ' +
    'finds. The JSON is what `detect --json` prints.';
  static override examples = [
    '<%= config.bin %> report run.db -o report.html',
    '<%= config.bin %> report run.db -o report.html --machine machine.json --at-ranks 1024',
    '<%= config.bin %> report run.db -o findings.json',
  ];

  static override args = { trace: Args.string({ description: 'A trace from `trace-record`.', required: true }) };

  static override flags = {
    output: Flags.string({
      char: 'o',
      summary: 'The file to write: JSON if its name ends in .json, otherwise HTML.',
      helpValue: 'FILE',
      default: 'report.html',
    }),
    ...analysisFlags,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Report);
    const { writeReport } = await import('../src/report/index.js');
    const progress = startProgress('Replaying');
    const options = { ...detectOptionsOf(flags, progress), signal: this.signal };
    const written = await writeReport(args.trace, flags.output, options).finally(progress.stop);

    for (const warning of written.warnings) this.warn(warning);
    const { candidates, hints } = written.report;
    const contents = [plural(candidates.length, 'candidate'), plural(hints.length, 'hint')];
    if (written.check) contents.push(plural(written.check.problems.length, 'problem'));
    // The report itself may be on its way to stdout.
    this.logToStderr(`Wrote ${printable(flags.output)} (${formatBytes(written.bytes)}): ${contents.join(', ')}.`);
  }
}
