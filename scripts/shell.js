import { spawnSync } from 'node:child_process';
import { resolve } from 'node:path';

export const root = resolve(import.meta.dirname, '..');

export function say(message) {
  console.error(message);
}

export function stop(message) {
  say(`Error: ${message}`);
  process.exit(1);
}

/** Shows a command, runs it in the checkout with no input, and says whether it succeeded. */
export function run([command, ...args], env = {}) {
  say(`$ ${[command, ...args].join(' ')}`);
  const stdio = ['ignore', 'inherit', 'inherit'];
  return spawnSync(command, args, { cwd: root, env: { ...process.env, ...env }, stdio }).status === 0;
}

/** Runs a command out of sight. `status` is null if there is no such command. */
export function probe([command, ...args]) {
  return spawnSync(command, args, { cwd: root, encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] });
}

export function onPath(command) {
  return probe(['sh', '-c', 'command -v "$0"', command]).status === 0;
}
