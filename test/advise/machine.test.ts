import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CLASSIC_COLLECTIVES } from '../../schema/collectives.ts';
import { formatMachine, readMachine } from '../../src/advise/machine/file.ts';
import { collfind, scratchDirectory, succeed } from '../support/mpi.ts';

const scratch = scratchDirectory();
const path = join(scratch, 'machine.json');

/** A file of version 1, as every later release must read it. */
const TEXT = `{
  "version": 1,
  "description": "Zürich",
  "latencySeconds": 1.5e-6,
  "overheadSeconds": 2e-7,
  "gapSeconds": 3e-7,
  "bytesPerSecond": 12500000000,
  "eagerBytes": 8192,
  "handshakeSeconds": 3e-6,
  "oversubscribed": false,
  "collectives": [
    {"collective": "MPI_Bcast", "ranks": 8, "bytes": 1024, "seconds": 0.000004}
  ]
}
`;

function read(content) {
  writeFileSync(path, content);
  return readMachine(path);
}

describe('a machine file', () => {
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  test.each([
    ['as it is', TEXT],
    ['with a BOM', `\ufeff${TEXT}`],
    ['with CRLF', TEXT.replaceAll('\n', '\r\n')],
    ['in UTF-16LE with a BOM and CRLF', utf16(`\ufeff${TEXT.replaceAll('\n', '\r\n')}`)],
    ['in UTF-16BE with a BOM', utf16(`\ufeff${TEXT}`).swap16()],
    ['in UTF-16LE with no BOM', utf16(TEXT)],
    ['in UTF-16BE with no BOM', utf16(TEXT).swap16()],
    ['as collfind writes it', formatMachine(JSON.parse(TEXT))],
  ])('reads the same %s', (_, content) => {
    expect(read(content)).toEqual(JSON.parse(TEXT));
  });

  test('needs only its version and the four parameters of LogGP', () => {
    const text = '{"version": 1, "latencySeconds": 0, "overheadSeconds": 0, "gapSeconds": 0, "bytesPerSecond": 1e9}';
    expect(read(text)).toMatchObject({ eagerBytes: 65_536, collectives: [] });
  });

  test.each([
    ['latencySeconds', 'latency', 'unknown key "latency"; the keys are version,'],
    ['"description"', '"__proto__"', 'unknown key "__proto__"'],
    ['1.5e-6', '1.5', '"latencySeconds" is 1.5, but must be a number of seconds'],
    ['1.5e-6', '-1e-6', '"latencySeconds" is -0.000001'],
    ['1.5e-6', '"1.5 us"', '"latencySeconds" is "1.5 us"'],
    ['1.5e-6', '1,5e-6', 'on line 4'],
    ['1.5e-6', 'fast', 'on line 4'],
    ['12500000000', '12.5', '"bytesPerSecond" is 12.5'],
    ['12500000000', '1e999', '"bytesPerSecond" is Infinity'],
    ['  "gapSeconds": 3e-7,\n', '', '"gapSeconds" is missing'],
    ['"eagerBytes": 8192', '"gapSeconds": 0', '"gapSeconds" is given twice'],
    ['"MPI_Bcast"', '"bcast"', '"collective" in entry 1 of "collectives" is "bcast"'],
    ['"ranks": 8', '"procs": 8', 'unknown key "procs" in entry 1 of "collectives"'],
    ['"version": 1', '"version": 2', 'version 2, from a newer collfind'],
    ['  ]\n', '  ],\n', 'on line 14'],
    [TEXT, '[]', 'expected an object'],
    [TEXT, ' \r\n', 'it is empty'],
  ])('with %j as %j is refused by name', (good, bad, message) => {
    const reading = () => read(TEXT.replace(good, bad));
    expect(reading).toThrow(`Cannot use the machine file ${path}: `);
    expect(reading).toThrow(message);
  });

  test('that is missing or a directory is refused', () => {
    expect(() => readMachine(join(scratch, 'none.json'))).toThrow('none.json: there is no such file');
    expect(() => readMachine(scratch)).toThrow('it is a directory');
  });
});

describe('calibrate', () => {
  test.each([
    ['openmpi', 3],
    ['mpich', 2],
  ])('measures messages and every classic collective on %s', async (mpi, ranks) => {
    const output = join(scratch, `${mpi} ü.json`);
    const run = await succeed(collfind(['calibrate', '-o', output, '--', `mpirun.${mpi}`, '-n', String(ranks)]));
    const machine = readMachine(output);
    expect(machine.description).toBe(`${ranks} ranks on 1 host, launched by mpirun.${mpi} -n ${ranks}`);
    expect(machine.latencySeconds + machine.overheadSeconds).toBeGreaterThan(0);
    expect(new Set(machine.collectives.map(({ collective }) => collective))).toEqual(new Set(CLASSIC_COLLECTIVES));
    expect(run.stdout).toMatch(/^Wrote .* a message, .* GB\/s/);
    expect(run.stderr).toContain('All ranks were on one host');
  });

  test.each([
    [[], 'There is no launcher'],
    [['no-such-launcher'], 'Cannot run no-such-launcher'],
    [['mpirun.openmpi', '-n', '1'], 'a job of one rank'],
    [['mpirun.openmpi', '--no-such-option'], 'Nothing was measured'],
  ])('with the launcher %j fails, and keeps the old file', async (launcher, message) => {
    writeFileSync(path, TEXT);
    const { status, stderr } = await collfind(['calibrate', '-o', path, '--', ...launcher]);
    expect([status, readFileSync(path, 'utf8')]).toEqual([2, TEXT]);
    expect(stderr).toContain(message);
  });

  test('does not write over a trace that is named by mistake', async () => {
    const trace = join(scratch, 'run.db');
    writeFileSync(trace, 'a trace');
    const { stderr } = await collfind(['calibrate', '-o', trace, '--', 'mpirun.openmpi', '-n', '2']);
    expect(stderr).toContain('it exists, and is not a .json file');
    expect(readFileSync(trace, 'utf8')).toBe('a trace');
  });
});
