import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../src/cli/base.js';
import { startProgress } from '../src/cli/progress.js';
import { describeTrace, outputFlag } from '../src/cli/recording.js';
import type { ImportResult } from '../src/record/import/index.js';
import { printable } from '../src/text.js';

export default class Import extends BaseCommand {
  static override summary = 'Make a trace of the spools that a job left in a directory.';
  static override description =
    "Run it where the program's binaries still are, as call sites are named from them. The spools are left in place.";
  static override examples = ['<%= config.bin %> import /scratch/me/spools -o run.db'];
  static override enableJsonFlag = true;
  static override args = {
    directory: Args.string({ description: 'The spool directory.', required: true, ignoreStdin: true }),
  };
  static override flags = {
    output: outputFlag,
    job: Flags.integer({
      summary: 'Of several MPI jobs, import the Nth to start. The default is the largest.',
      helpValue: 'N',
      min: 1,
    }),
  };

  async run(): Promise<ImportResult> {
    const { args, flags } = await this.parse(Import);
    const { importSpools } = await import('../src/record/import/index.js');
    const progress = startProgress('Importing');
    const result = await importSpools(args.directory, flags.output, {
      job: flags.job,
      signal: this.signal,
      onProgress: progress.update,
    }).finally(progress.stop);
    for (const warning of result.warnings) this.warn(warning);
    for (const line of describeTrace(result)) this.log(printable(line));
    return result;
  }
}
