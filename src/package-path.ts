import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

let root: string | undefined;

/** A file that ships with the package. The same call works from the source tree and from dist/. */
export function packagePath(...parts: string[]): string {
  root ??= dirname(createRequire(import.meta.url).resolve('collfind/package.json'));
  return join(root, ...parts);
}
