import { readdirSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { userInfo } from 'node:os';
import { basename, join } from 'node:path';
import type { Command } from '@oclif/core';
import { startWorkersEarly } from '../parallel/pool.js';
import { systemCause } from '../system-cause.js';
import { printable } from '../text.js';

const HELP_FLAGS = ['--help', '-h'];
const REPLAYING_COMMANDS = ['detect', 'report'];
const EARLY_WORKERS = 2;
const ONE_JOB = / (-j|--jobs)[ =]?1( |$)/;
const LARGE_TRACE_BYTES = 6 * 2 ** 20;
const OWN_FLAGS = [...HELP_FLAGS, '--version'];

type CommandLoader = () => Promise<{ default: Command.Class }>;

/** Runs the command line `words` of the package at `root`. `loadCommand` is for the first word, if that is a command. */
export async function main(root: string, words: string[], loadCommand?: CommandLoader): Promise<void> {
  process.stdout.on('error', endOnOutputError);
  // A terminal that has gone must not cost the trace of a job that its hang-up has just ended.
  process.stderr.on('error', () => {});
  allowUnknownUser();
  if (replaysLargeTrace(words)) startWorkersEarly(ONE_JOB.test(words.join(' ')) ? 1 : EARLY_WORKERS);

  const [id, ...args] = words[0] === 'help' ? [...words.slice(1), '--help'] : words;
  if (id === undefined || OWN_FLAGS.includes(id)) {
    runOclif(root, id ? [id, ...args] : []);
    return;
  }
  const directory = join(root, 'dist/commands');
  const ids = readdirSync(directory).flatMap((file) => (file.endsWith('.js') ? [basename(file, '.js')] : []));
  if (!ids.includes(id)) fail(`"${printable(id)}" is not a collfind command.\n  The commands are: ${ids.join(', ')}`);
  if (!loadCommand || asksForHelp(args)) {
    runOclif(root, [id, '--help']);
    return;
  }
  // Left to itself, oclif imports every command in order to find one.
  const pjson = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  pjson.oclif.commands = undefined;
  const command = (await loadCommand()).default;
  command.id = id;
  await command.run(args, { root, pjson, userPlugins: false });
}

/** oclif imports the commands for their help, which a bundle's code cannot, so this takes the installed one. */
function runOclif(root: string, args: string[]): void {
  const oclif: typeof import('@oclif/core') = createRequire(join(root, 'package.json'))('@oclif/core');
  oclif.settings.enableAutoTranspile = false;
  void oclif.execute({ dir: root, args });
}

function replaysLargeTrace([command, ...args]: string[]): boolean {
  if (!REPLAYING_COMMANDS.includes(command) || args.includes('--distributed')) return false;
  try {
    return args.some((arg) => (statSync(arg, { throwIfNoEntry: false })?.size ?? 0) >= LARGE_TRACE_BYTES);
  } catch {
    return false;
  }
}

function asksForHelp(args: string[]): boolean {
  const own = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  return own.some((arg) => HELP_FLAGS.includes(arg));
}

function endOnOutputError(error: NodeJS.ErrnoException): void {
  // A reader such as `head` has seen enough.
  if (error.code !== 'EPIPE') fail(`Cannot write to standard output: ${systemCause(error)}.`);
}

function fail(message: string): never {
  process.stderr.write(`Error: ${message}\n`);
  process.exit(2);
}

/** Without $SHELL oclif looks the user up, which fails in a container that runs under an unlisted id. */
function allowUnknownUser(): void {
  try {
    if (!process.env.SHELL) userInfo();
  } catch {
    process.env.SHELL = '/bin/sh';
  }
}
