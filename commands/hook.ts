import { Flags } from '@oclif/core';
import { BaseCommand } from '../src/cli/base.js';
import { hookFlags, hookOptionsOf, splitAtDashes, tell } from '../src/cli/recording.js';
import type { PreparedHook } from '../src/record/hook.js';
import { shellQuote } from '../src/record/tools.js';

export default class Hook extends BaseCommand {
  static override summary = 'Build the hook and print the environment that loads it, for a job script.';
  static override description =
    'For hosts without Node.js. Source the printed lines before the launcher, then make the trace with ' +
    '`collfind import`. Name the program after -- so that the hook is built for its MPI library.';
  static override usage = 'hook [--spool-dir DIR] [--mpicc PATH] [--no-samples] [--json] [-- PROGRAM]';
  static override examples = ['<%= config.bin %> hook --spool-dir /scratch/me/spools -- ./app > collfind.env'];
  static override enableJsonFlag = true;
  static override flags = {
    'spool-dir': Flags.string({
      summary: 'Where ranks write their spools. Every host must share it.',
      helpValue: 'DIR',
      default: 'collfind-spools',
    }),
    ...hookFlags,
  };

  async run(): Promise<PreparedHook> {
    const { own, command } = splitAtDashes(this.argv);
    const { flags } = await this.parse(Hook, own);
    const { prepareHook } = await import('../src/record/hook.js');
    const hook = await prepareHook(flags['spool-dir'], command, hookOptionsOf(flags));
    for (const warning of hook.warnings) this.warn(warning);
    const { LD_PRELOAD: _, ...others } = hook.environment;
    // The job script may load modules that have preloads of their own.
    this.log(`export LD_PRELOAD="\${LD_PRELOAD:+$LD_PRELOAD:}"${shellQuote(hook.library)}`);
    for (const [name, value] of Object.entries(others)) this.log(`export ${name}=${shellQuote(value)}`);
    tell(`The hook is built with ${hook.mpicc}.`);
    tell(`After the job: collfind import ${shellQuote(hook.spoolDirectory)} -o run.db`);
    return hook;
  }
}
