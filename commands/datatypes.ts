import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../src/cli/base.js';
import { printDatatype, printDatatypes } from '../src/cli/print-datatypes.js';
import { startProgress } from '../src/cli/progress.js';
import { splitAtDashes, tell } from '../src/cli/recording.js';
import { terminalOf } from '../src/cli/terminal.js';
import { CollfindError } from '../src/errors.js';
import { plural } from '../src/text.js';

const TYPES_IN_TABLE = 10;

export default class Datatypes extends BaseCommand {
  static override summary = 'List the derived datatypes in a trace by traffic, and suggest simpler ones.';
  static override description =
    'A suggestion has the same typemap and extent as the original. --measure times both in one process, or between ' +
    'two if you give a launcher after --, with no program.';
  static override usage = 'datatypes TRACE [FLAGS] [--measure [-- LAUNCHER...]]';
  static override examples = [
    '<%= config.bin %> datatypes run.db',
    '<%= config.bin %> datatypes run.db --explain t2 --language fortran',
    '<%= config.bin %> datatypes run.db --measure -- mpirun -n 2',
  ];

  static override args = {
    trace: Args.string({ description: 'A trace from `trace-record`.', required: true, ignoreStdin: true }),
  };

  static override flags = {
    limit: Flags.integer({
      summary: `List this many types. The default is ${TYPES_IN_TABLE}, or all with --json.`,
      helpValue: 'N',
      min: 1,
    }),
    explain: Flags.string({ summary: 'Show one type, with all its code.', helpValue: 'ID', exclusive: ['limit'] }),
    language: Flags.option({ options: ['c', 'fortran', 'python'] as const })({
      summary: "Write the code in this language, not in the call site's.",
    }),
    measure: Flags.boolean({ summary: 'Time each suggestion against the original, with your MPI.' }),
    mpicc: Flags.string({
      summary: 'Measure with this wrapper, not the one that fits the launcher or the trace.',
      helpValue: 'PATH',
      dependsOn: ['measure'],
    }),
    json: Flags.boolean({ summary: 'Print the result as JSON.' }),
  };

  async run(): Promise<void> {
    const { own, command: launcher } = splitAtDashes(this.argv);
    const { args, flags } = await this.parse(Datatypes, own);
    if (launcher.length > 0 && !flags.measure) {
      throw new CollfindError('NO_MEASURE', 'A launcher after -- is only used to measure.', ['Add --measure.']);
    }
    const { listDatatypes } = await import('../src/datatypes/index.js');
    const progress = startProgress('Reading');
    const onStart = (types: number) => {
      progress.stop();
      tell(`Timing ${plural(types, 'type')} in both forms.`);
    };
    const report = await listDatatypes(args.trace, {
      limit: flags.limit ?? (flags.json ? undefined : TYPES_IN_TABLE),
      only: flags.explain,
      language: flags.language,
      measure: flags.measure ? { launcher, mpicc: flags.mpicc, onStart } : undefined,
      onProgress: progress.update,
      signal: this.signal,
    }).finally(progress.stop);

    const terminal = terminalOf(process.stdout);
    if (flags.json) this.log(JSON.stringify(report, null, 2));
    else if (flags.explain === undefined) this.log(printDatatypes(report, args.trace, terminal));
    else this.log(printDatatype(report, terminal));
    for (const warning of report.warnings) this.warn(warning);
  }
}
