/** The build bundles code that must start quickly, and saves V8's bytecode beside each bundle. */
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { Script } from 'node:vm';

/** A package that was built with another Node.js has none that fits, and its text is compiled instead. */
export const bytecodePath = (bundle: string) => `${bundle}.${process.version}-${process.arch}.bytecode`;

export function compileBundle(path: string, cachedData?: Buffer): Script {
  const text = `(function (module, require, __filename, __dirname) {${readFileSync(path, 'utf8')}\n})`;
  return new Script(text, { filename: path, cachedData });
}

/** As `require`, for a bundle. */
export function loadBundle<Exports>(path: string): Exports {
  const module = { exports: {} as Exports };
  const bytecode = bytecodePath(path);
  const script = compileBundle(path, existsSync(bytecode) ? readFileSync(bytecode) : undefined);
  script.runInThisContext()(module, createRequire(path), path, dirname(path));
  return module.exports;
}
