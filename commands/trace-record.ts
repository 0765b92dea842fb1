import { constants } from 'node:os';
import { Flags } from '@oclif/core';
import { BaseCommand } from '../src/cli/base.js';
import { startProgress } from '../src/cli/progress.js';
import { describeTrace, hookFlags, hookOptionsOf, outputFlag, splitAtDashes, tell } from '../src/cli/recording.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;
/** Batch systems send these to ask for a checkpoint. */
const RELAYED_SIGNALS: NodeJS.Signals[] = ['SIGUSR1', 'SIGUSR2'];

export default class TraceRecord extends BaseCommand {
  static override summary = 'Run an MPI program and record its messages.';
  static override description =
    'The program needs no change and no relinking; build it with -g to see source lines. Its input, output and exit ' +
    'status pass through. If it crashes or is stopped, the trace holds what it had done.';
  static override usage = 'trace-record -o FILE [--timeout SECONDS] [--mpicc PATH] [--no-samples] -- COMMAND...';
  static override examples = [
    '<%= config.bin %> trace-record -o run.db -- mpirun -n 8 ./app input.dat',
    '<%= config.bin %> trace-record -o hang.db --timeout 60 -- srun -n 64 python3 solver.py',
  ];
  static override flags = {
    output: outputFlag,
    timeout: Flags.custom<number>({
      summary: 'End the job after this long, keep its trace, and exit with status 124.',
      helpValue: 'SECONDS',
      parse: async (text) => {
        if (Number(text) > 0) return Number(text);
        throw new Error(`Expected a number of seconds above 0, but received: ${text}`);
      },
    })(),
    ...hookFlags,
  };

  async run(): Promise<void> {
    const { own, command } = splitAtDashes(this.argv);
    const { NoTraceError, noCommand } = await import('../src/record/failures.js');
    // Without the dashes, the parser would complain of the launcher's flags.
    if (command.length === 0) throw noCommand();
    const { flags } = await this.parse(TraceRecord, own);
    const { recordTrace } = await import('../src/record/record.js');

    // While the job runs, a signal ends it and keeps its trace. At any other time it ends collfind.
    const stop = new AbortController();
    const giveUp = new AbortController();
    let running = false;
    for (const name of STOP_SIGNALS) process.on(name, () => (running ? stop : giveUp).abort(name));

    let progress = startProgress('Importing');
    let shown: string[] = [];
    try {
      const result = await recordTrace(command, flags.output, {
        ...hookOptionsOf(flags),
        timeout: flags.timeout,
        stop: stop.signal,
        relay: RELAYED_SIGNALS,
        signal: giveUp.signal,
        onStart: (warnings) => {
          running = true;
          shown = warnings.map((warning) => this.warn(warning));
        },
        onEnd: () => {
          running = false;
          progress = startProgress('Importing');
        },
        onProgress: (share, activity) => progress.update(share, activity),
      }).finally(() => progress.stop());
      for (const warning of result.warnings) if (!shown.includes(warning)) this.warn(warning);
      describeTrace(result).forEach(tell);
      process.exitCode = result.status;
    } catch (error) {
      if (giveUp.signal.aborted && !(error instanceof NoTraceError)) tell('Interrupted.');
      else await this.catch(error as Error);
      if (giveUp.signal.aborted) process.exitCode = 128 + constants.signals[giveUp.signal.reason as NodeJS.Signals];
      else if (error instanceof NoTraceError && error.status !== 0) process.exitCode = error.status;
    }
  }
}
