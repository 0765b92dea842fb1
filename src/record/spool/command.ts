/** The command lies with the spools, so that a later import has it too. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const COMMAND_FILE = 'command.json';

export function writeCommand(directory: string, command: string[]): void {
  writeFileSync(join(directory, COMMAND_FILE), JSON.stringify(command));
}

export function readCommand(directory: string): string[] {
  try {
    return JSON.parse(readFileSync(join(directory, COMMAND_FILE), 'utf8')).map(String);
  } catch {
    return [];
  }
}
