import { Command, Errors, settings } from '@oclif/core';
import { CollfindError } from '../errors.js';
import { printable } from '../text.js';

/** Status 1 is left for a command that ran and found fault, so that a script can tell the two apart. */
const EXIT_ERROR = 2;
const EXIT_INTERRUPTED = 130;
/** One Ctrl-C may arrive twice: from the terminal, and from a parent such as npm that passes it on. */
const SAME_INTERRUPT_MILLISECONDS = 200;

settings.enableAutoTranspile = false;

/** What every command shares: errors without stack traces, and the same stderr and exit status under --json. */
export abstract class BaseCommand extends Command {
  private interrupt: AbortController | undefined;

  /**
   * Aborts on Ctrl-C, and a second Ctrl-C ends the process. Ask for it only around work that returns to the event
   * loop: a handler cannot run during synchronous work, which Ctrl-C otherwise ends at once.
   */
  protected get signal(): AbortSignal {
    if (!this.interrupt) {
      const interrupt = new AbortController();
      process.on('SIGINT', () => {
        if (interrupt.signal.aborted) return;
        interrupt.abort();
        setTimeout(() => process.removeAllListeners('SIGINT'), SAME_INTERRUPT_MILLISECONDS).unref();
      });
      this.interrupt = interrupt;
    }
    return this.interrupt.signal;
  }

  /** Unlike oclif's own, this also speaks under --json. */
  override warn<Warning extends Error | string>(warning: Warning): Warning {
    process.stderr.write(`Warning: ${printableLines(messageOf(warning))}\n`);
    return warning;
  }

  protected override async catch(error: Error): Promise<void> {
    // Or oclif, under NODE_ENV=development, follows a bad flag with a warning of its own.
    this.parsed = true;
    if (error instanceof Errors.ExitError) {
      process.exitCode = error.oclif.exit;
    } else if (this.interrupt?.signal.aborted) {
      process.stderr.write('Interrupted.\n');
      process.exitCode = EXIT_INTERRUPTED;
    } else {
      process.stderr.write(this.describe(error));
      process.exitCode = EXIT_ERROR;
    }
  }

  private describe(error: Error): string {
    const message = messageOf(error)
      .replace(/\s*See more help with --help$/, '')
      .replace(/^(Parsing \S+)\s*\n\t/, '$1: ');
    const lines = [`Error: ${message}`, ...this.suggestionsFor(error).map((suggestion) => `  ${suggestion}`)];
    if (process.env.COLLFIND_DEBUG && error.stack) lines.push(error.stack);
    return `${printableLines(lines.join('\n'))}\n`;
  }

  private suggestionsFor(error: Error): string[] {
    if (error instanceof CollfindError) return error.suggestions;
    if (error instanceof Errors.CLIError || 'oclif' in error) return [`See: collfind ${this.id} --help`];
    if ('syscall' in error) return [];
    return ['This is a fault in collfind. Set COLLFIND_DEBUG=1 to see where it arose.'];
  }
}

function messageOf(problem: Error | string): string {
  return typeof problem === 'string' ? problem : problem.message;
}

function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}
