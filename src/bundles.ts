/** The build bundles code that must start quickly, and saves V8's bytecode beside each bundle. */
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { Script } from 'node:vm';

/** A package that was built with another Node.js has none that fits, and its text is compiled instead. */
export const bytecodePath = (bundle: string) => `${bundle}.${process.version}-${process.arch}.bytecode`;

export function compileBundle(path: string, cachedData?: Buffer): Script {
  const text = `(function (module, require, __filename, __dirname) {${readFileSync(path, 'utf8')}\n})`;
  return new Script(text, { filename: path, cachedData });
}

/** As `require`, for a bundle. */
export function loadBundle<Exports>(path: string): Exports {
  const bytecode = bytecodePath(path);
  return runBundle(path, compileBundle(path, existsSync(bytecode) ? readFileSync(bytecode) : undefined));
}

/** What it requires as `./name` is another bundle. */
export function runBundle<Exports>(path: string, script: Script): Exports {
  const module = { exports: {} as Exports };
  const requireModule = createRequire(path);
  const siblings = new Map<string, unknown>();
  const require = (name: string) => {
    if (!name.startsWith('./')) return requireModule(name);
    if (!siblings.has(name)) siblings.set(name, loadBundle(join(dirname(path), name)));
    return siblings.get(name);
  };
  script.runInThisContext()(module, Object.assign(require, requireModule), path, dirname(path));
  return module.exports;
}
