import { existsSync, readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Command } from '@oclif/core';
import { systemCause } from '../system-cause.js';
import { restartOnHugePages, wantsHugePages } from './huge-pages.js';

/** Runs the command line `words` of the package at `root`. */
export async function main(root: string, words: string[]): Promise<void> {
  if (wantsHugePages(words)) return restartOnHugePages();
  process.stdout.on('error', endOnOutputError);
  allowUnknownUser();

  const { execute, settings } = await import('@oclif/core');
  settings.enableAutoTranspile = false;
  const [id, ...args] = words;
  const file = join(root, 'dist/commands', `${id}.js`);
  if (!/^[a-z-]+$/.test(id) || !existsSync(file) || asksForHelp(args)) {
    await execute({ dir: root, args: id === 'help' ? [...args, '--help'] : words });
    return;
  }
  // Left to itself, oclif imports every command in order to find one.
  const pjson = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  pjson.oclif.commands = undefined;
  const command: Command.Class = (await import(pathToFileURL(file).href)).default;
  command.id = id;
  await command.run(args, { root, pjson, userPlugins: false });
}

function asksForHelp(args: string[]): boolean {
  const own = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  return own.includes('--help') || own.includes('-h');
}

function endOnOutputError(error: NodeJS.ErrnoException): void {
  // A reader such as `head` has seen enough.
  if (error.code === 'EPIPE') return;
  process.stderr.write(`Error: Cannot write to standard output: ${systemCause(error)}.\n`);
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
