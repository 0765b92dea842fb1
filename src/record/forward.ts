/** Getting the hook's variables through a launcher to ranks on other hosts. */
import { readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Inspection } from './inspect.js';
import { findLauncher, type Launcher, launcherFamily, programPosition } from './launcher.js';
import { familyOf, type MpiLibrary } from './mpi-library.js';

export type Variables = Record<string, string>;

export interface Forwarding {
  command: string[];
  variables: Variables;
  /** The hook, as LD_PRELOAD names it. */
  library: string;
  spoolDirectory: string;
  inspection: Inspection;
  mpi: MpiLibrary | null;
}

export interface Launch {
  command: string[];
  /** Settings for the launcher, besides the variables themselves. */
  environment: Variables;
  warnings: string[];
}

const ENV_LIST = 'mca_base_env_list';
const TUNE_FILES = 'OMPI_MCA_mca_base_envar_file_prefix';
const PASSED_BY_PRTE = 'PMIX_MCA_pmdl_ompi_include_envars';

export function forward(request: Forwarding): Launch {
  const launch: Launch = { command: extendPreloads(request.command, request.library), environment: {}, warnings: [] };
  const names = Object.keys(request.variables);
  const launcher = findLauncher(launch.command);
  const family = (launcher && launcherFamily(launcher)) ?? (request.mpi && familyOf(request.mpi));
  if (process.env.SLURM_EXPORT_ENV)
    launch.environment.SLURM_EXPORT_ENV = exportAlso(process.env.SLURM_EXPORT_ENV, names);
  if (launcher?.kind === 'slurm') throughSlurm(launch.command, launcher, names);
  else if (launcher?.kind === 'hydra') throughHydra(launch.command, launcher, request.variables);
  else if (family === 'Open MPI') throughOpenMpi(launch, launcher, request);
  return launch;
}

/** A preload that the command line itself sets would replace the hook. */
function extendPreloads(command: string[], library: string): string[] {
  return command.map((word, at) => {
    if (command[at - 1] === 'LD_PRELOAD' && /^--?g?env$/.test(command[at - 2])) return `${word}:${library}`;
    const isList = word.startsWith('--export') || command[at - 1] === '--export' || command[at - 1] === ENV_LIST;
    return word.replace(isList ? /\bLD_PRELOAD=[^,;]*/ : /^LD_PRELOAD=.*/, (setting) => `${setting}:${library}`);
  });
}

/** srun passes on everything, unless --export or SLURM_EXPORT_ENV says otherwise. */
function throughSlurm(command: string[], launcher: Launcher, names: string[]): void {
  for (let at = launcher.position + 1; at < command.length; at++) {
    if (command[at - 1] === '--export') command[at] = exportAlso(command[at], names);
    else command[at] = command[at].replace(/(?<=^--export=).*/, (list) => exportAlso(list, names));
  }
}

function exportAlso(list: string, names: string[]): string {
  if (/^ALL(,|$)/i.test(list)) return list;
  const entries = /^(NONE|NIL)$/i.test(list) ? [] : list.split(',');
  return withNames(entries, names).join(',');
}

function withNames(entries: string[], names: string[]): string[] {
  const listed = new Set(entries.map((entry) => entry.split('=')[0]));
  return [...entries.filter(Boolean), ...names.filter((name) => !listed.has(name))];
}

/** Hydra passes on everything, unless an option restricts it. */
function throughHydra(command: string[], launcher: Launcher, variables: Variables): void {
  if (!process.env.HYDRA_ENV && !command.some((word) => /^--?g?env(none|list)$/.test(word))) return;
  const isSet = (name: string) =>
    command.some((word, at) => /^--?genv$/.test(command[at - 1]) && word.split('=')[0] === name);
  const options = Object.entries(variables).flatMap(([name, value]) => (isSet(name) ? [] : ['-genv', name, value]));
  command.splice(launcher.position + 1, 0, ...options);
}

/**
 * Open MPI passes on only what -x or mca_base_env_list names, and aborts when it is given both. So the list is extended
 * where the user has one.
 */
function throughOpenMpi(launch: Launch, launcher: Launcher | null, request: Forwarding): void {
  const { command, environment } = launch;
  const names = Object.keys(request.variables);
  const setting = (name: string) => openMpiSetting(name, command, launcher ?? request.inspection.launcher);
  const list = setting(ENV_LIST);
  if (list !== undefined) {
    const delimiter = setting(`${ENV_LIST}_delimiter`) ?? ';';
    const extended = withNames(list.split(delimiter), names).join(delimiter);
    const option = command.indexOf(ENV_LIST);
    const assignment = command.findIndex((word) => word.startsWith(`OMPI_MCA_${ENV_LIST}=`));
    if (option >= 0) command[option + 1] = extended;
    else if (assignment >= 0) command[assignment] = `OMPI_MCA_${ENV_LIST}=${extended}`;
    else environment[`OMPI_MCA_${ENV_LIST}`] = extended;
  } else if (launcher && launcher.kind !== 'other' && !command.some((word) => /^--?app$/.test(word))) {
    // Each program of an MPMD line has its own options.
    const options = names.flatMap((name) => ['-x', name]);
    for (let at = command.length - 1; at >= launcher.position; at--) {
      const separates = command[at] === ':' && at > programPosition(command, launcher);
      if (at === launcher.position || separates) command.splice(at + 1, 0, ...options);
    }
  } else throughUnseenOpenMpi(launch, request);
}

/** For a launch line that is out of reach, as in a script. Versions 4 and 5 each ignore what serves the other. */
function throughUnseenOpenMpi(
  { environment, warnings }: Launch,
  { variables, inspection, spoolDirectory }: Forwarding,
): void {
  const names = Object.keys(variables);
  const extend = (setting: string, byDefault: string, entries: string[]) => {
    environment[setting] = withNames((process.env[setting] ?? byDefault).split(','), entries).join(',');
  };
  extend(PASSED_BY_PRTE, 'OMPI_*,OPAL_*', names);
  if (inspection.launcher?.kind === 'prte') return;
  if (inspection.setsEnvList || spoolDirectory.includes(',')) {
    warnings.push(`For ranks on other hosts, have the script's mpirun pass on ${names.join(', ')}.`);
    return;
  }
  const tuneFile = join(spoolDirectory, 'open-mpi.conf');
  writeFileSync(tuneFile, names.map((name) => `-x ${name}\n`).join(''));
  extend(TUNE_FILES, '', [tuneFile]);
}

/** From the command line, the environment or the usual files, in Open MPI's own order. */
function openMpiSetting(name: string, command: string[], launcher: Launcher | null): string | undefined {
  const variable = `OMPI_MCA_${name}`;
  if (command.includes(name)) return command[command.indexOf(name) + 1];
  const assigned = command.find((word) => word.startsWith(`${variable}=`))?.slice(variable.length + 1);
  const value = assigned ?? process.env[variable];
  if (value !== undefined) return value;
  const prefix = join(realpathSync(launcher?.path ?? '/'), '../..');
  const system = prefix === '/usr' || !launcher ? '/etc/openmpi' : join(prefix, 'etc');
  for (const file of [join(homedir(), '.openmpi/mca-params.conf'), join(system, 'openmpi-mca-params.conf')]) {
    const line = new RegExp(`^\\s*${name}\\s*=[ \\t]*(.*\\S)`, 'm').exec(readIfThere(file));
    if (line) return line[1].replace(/^"(.*)"$/, '$1');
  }
  return undefined;
}

function readIfThere(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}
