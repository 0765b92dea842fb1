import { onPath, probe, run, say } from './shell.js';

const OPEN_MPI = ['gcc', 'libc6-dev', 'binutils', 'openmpi-bin', 'libopenmpi-dev'];
const FAST_PATHS = ['libisal-dev', 'libunwind-dev'];
const APPLICATIONS = ['hpcc', 'libopenblas0-serial'];

export const PACKAGES = {
  /** For better-sqlite3, where no prebuilt binary can be had. */
  addon: ['g++', 'make', 'python3'],
  demo: OPEN_MPI,
  test: [
    ...OPEN_MPI,
    ...FAST_PATHS,
    ...APPLICATIONS,
    ...['mpich', 'libmpich-dev', 'g++', 'gfortran', 'python3-mpi4py', 'zlib1g-dev'],
    ...['lammps', 'lammps-examples', 'chromium', 'fonts-dejavu-core', 'clang-format', 'git', 'procps'],
  ],
  bench: [...OPEN_MPI, ...FAST_PATHS, ...APPLICATIONS, 'g++', 'eztrace', 'otf2-tools', 'libsimgrid-dev', 'time'],
};

function missingFrom(packages) {
  // biome-ignore lint/suspicious/noTemplateCurlyInString: dpkg-query fills these in
  const { stdout } = probe(['dpkg-query', '--show', '--showformat=${Package} ${db:Status-Status}\n', ...packages]);
  const lines = stdout.split('\n');
  return packages.filter((name) => !lines.includes(`${name} installed`));
}

/** Installs those of `packages` that are missing. If that cannot be done, prints the command and returns false. */
export function installDebianPackages(packages) {
  if (!onPath('dpkg-query') || !onPath('apt-get')) {
    say(`This system has no apt-get. Assuming that it has its own equivalents of: ${packages.join(' ')}`);
    return true;
  }
  const missing = missingFrom(packages);
  if (missing.length === 0) return true;

  const install = ['install', '--yes', '--no-install-recommends', ...missing];
  const isRoot = process.getuid() === 0;
  if (isRoot || probe(['sudo', '--non-interactive', 'true']).status === 0) {
    say(`Installing Debian packages: ${missing.join(' ')}`);
    const asRoot = [...(isRoot ? [] : ['sudo', '--non-interactive']), 'env', 'DEBIAN_FRONTEND=noninteractive'];
    const aptGet = [...asRoot, 'apt-get', '-qq', '-o', 'DPkg::Lock::Timeout=300', '-o', 'Dpkg::Use-Pty=0'];
    // One unreachable source fails the update, yet the others may have all that is needed.
    run([...aptGet, 'update']);
    if (run([...aptGet, ...install])) return true;
  }
  say(`Some Debian packages are missing, and could not be installed from here. To install them, run:
  sudo apt-get update && sudo apt-get ${install.join(' ')}`);
  return false;
}
