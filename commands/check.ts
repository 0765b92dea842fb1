import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../src/cli/base.js';
import { terminalOf } from '../src/cli/terminal.js';

export default class Check extends BaseCommand {
  static override summary = "Find mistakes in a trace's real collectives and messages, and say why a job hung.";
  static override description =
    'Compares the calls and arguments of all ranks, and each send with its receive. For a job that hangs, record ' +
    'with --timeout. Exits with 0, with 1 if there is a problem, and with 2 on an error.';
  static override examples = ['<%= config.bin %> check run.db', '<%= config.bin %> check run.db --json'];

  static override args = { trace: Args.string({ description: 'A trace from `trace-record`.', required: true }) };
  static override flags = { json: Flags.boolean({ summary: 'Print the result as JSON.' }) };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Check);
    const [{ check }, { printCheck }] = await Promise.all([
      import('../src/check/index.js'),
      import('../src/check/print.js'),
    ]);
    const report = check(args.trace);
    this.log(flags.json ? JSON.stringify(report, null, 2) : printCheck(report, terminalOf(process.stdout)));
    for (const warning of report.warnings) this.warn(warning);
    if (report.problems.length > 0) process.exitCode = 1;
  }
}
