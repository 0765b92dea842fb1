import { Flags } from '@oclif/core';
import { describeNetwork } from '../src/advise/machine/machine.js';
import { BaseCommand } from '../src/cli/base.js';
import { splitAtDashes, tell } from '../src/cli/recording.js';
import { shellQuote } from '../src/record/tools.js';
import { plural, printable } from '../src/text.js';

export default class Calibrate extends BaseCommand {
  static override summary = 'Measure your MPI and network, so that savings are estimated for them.';
  static override description =
    'Give the launcher and its options, with no program: collfind adds its own, which times messages and real ' +
    'collectives, usually within a minute. Place the ranks as your jobs do, on two hosts or more.';
  static override usage = 'calibrate -o FILE [--mpicc PATH] -- LAUNCHER...';
  static override examples = [
    '<%= config.bin %> calibrate -o machine.json -- mpirun -n 8',
    '<%= config.bin %> calibrate -o cluster.json -- srun -N 4 -n 64',
  ];
  static override flags = {
    output: Flags.string({ char: 'o', summary: 'The machine file to write.', helpValue: 'FILE', required: true }),
    mpicc: Flags.string({ summary: 'Build with this wrapper, not the one that fits the launcher.', helpValue: 'PATH' }),
  };

  async run(): Promise<void> {
    const { own, command } = splitAtDashes(this.argv);
    const { flags } = await this.parse(Calibrate, own);
    const { calibrate } = await import('../src/advise/machine/calibrate.js');
    const { machine, warnings } = await calibrate(command, flags.output, {
      mpicc: flags.mpicc,
      signal: this.signal,
      onStart: () => tell('Timing messages and collectives.'),
    });
    for (const warning of warnings) this.warn(warning);
    const timings = `, and ${plural(machine.collectives.length, 'time')} of collectives`;
    this.log(printable(`Wrote ${flags.output}: ${describeNetwork(machine)}${timings}.`));
    tell(`Next: collfind detect run.db --machine ${shellQuote(flags.output)}`);
  }
}
