import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Flag, Kind } from '../../schema/events.js';
import { query } from '../../src/store/query/index.js';
import { collfind, root, run, scratchDirectory, succeed } from '../support/mpi.js';
import { pingPong, tablesFor, writeTrace } from './samples.js';

const scratch = scratchDirectory();
const ROWS = 40_000;

/** A ping-pong whose message 0 changes in flight, and in which rank 1 ends on a barrier and not on its last reply. */
function sampleTrace() {
  const ranks = [pingPong(0, ROWS), pingPong(1, ROWS)];
  ranks[1].crc.set(ranks[0].crc);
  ranks[1].crc[0] ^= 1;
  ranks[0].flags[2] |= Flag.NoCrc;
  ranks[1].kind[ROWS - 1] = Kind.Collective;
  ranks[1].peer[ROWS - 1] = -1;
  const tables = tablesFor([ROWS, ROWS]);
  tables.frames[0].function = 'clear\x1b[2Jscreen';
  return { ranks, path: writeTrace(join(scratch, 'ping pong.db'), ranks, tables) };
}

const { ranks, path } = sampleTrace();
const value = (sql) => Object.values(query(path, sql)[0])[0];

test('events shows what was stored', () => {
  const [event] = query(path, 'select * from events where rank = 1 and posted = 20001');
  const { crc, headLow, time, address } = ranks[1];
  expect(event).toMatchObject({ id: ROWS + 20_000, kind: 'receive', peer: 0, tag: 7, bytes: 8, type: 0, call: null });
  expect(event).toMatchObject({
    crc: crc[20_000],
    tail_low: headLow[20_000],
    time: time[20_000],
    address: address[20_000],
  });
  expect(query(path, "select peer, type, call, crc from events where kind = 'collective'")).toEqual([
    { peer: null, type: null, call: 0, crc: null },
  ]);
  expect(value("select rank || '/' || (bytes / 3) from events limit 1")).toBe('0/2');
});

test('messages has one row for each matched pair', () => {
  expect(query(path, 'select sender, receiver, count(*) n, sum(bytes) bytes from messages group by 1, 2')).toEqual([
    { sender: 0, receiver: 1, n: ROWS / 2, bytes: ROWS * 4 },
    { sender: 1, receiver: 0, n: ROWS / 2 - 1, bytes: ROWS * 4 - 8 },
  ]);
  expect(query(path, 'select send_event, receive_event, crc_matches from messages where crc_matches is not 1')).toEqual(
    [
      { send_event: 0, receive_event: ROWS, crc_matches: 0 },
      { send_event: 2, receive_event: ROWS + 2, crc_matches: null },
    ],
  );
});

// Scanning the inner table once for each outer row would take hours.
test.each([
  ['select count(*) from events a join events b on b.posted = a.posted and b.rank > a.rank', ROWS],
  ['select count(*) from messages a join messages b on b.send_event = a.receive_event + 1', ROWS - 2],
  ['select count(*) from messages m join events e on e.id = m.receive_event and e.peer = m.sender', ROWS - 1],
  ['select sum((select e.bytes from events e where e.id = m.send_event)) from messages m', 8 * (ROWS - 1)],
  ['select count(*) from events e left join messages m on m.send_event = e.id where m.id is null', ROWS + 1],
])('a join finishes: %s', (sql, expected) => {
  expect(value(sql)).toBe(expected);
});

test('lists are spelled out', () => {
  expect(query(path, 'select depth, line from stack_frames where stack = 0')).toEqual([
    { depth: 0, line: 12 },
    { depth: 1, line: 40 },
  ]);
  expect(query(path, 'select comm_rank, rank, remote from members where comm = 1')).toEqual([
    { comm_rank: 0, rank: 0, remote: 0 },
    { comm_rank: 0, rank: 1, remote: 1 },
    { comm_rank: 1, rank: -1, remote: 1 },
  ]);
});

test('no value is lost on its way to JSON', () => {
  expect(query(path, "/* why */ -- and how\n select 1 a, 2 a, x'c0ff' b, 9007199254740993 c, ';' d;")).toEqual([
    { a: 1, 'a:1': 2, b: 'c0ff', c: '9007199254740993', d: ';' },
  ]);
});

test('nothing but one reading statement runs', () => {
  const before = readFileSync(path);
  const other = join(scratch, 'other.db');
  for (const sql of [
    'delete from ranks',
    'with t as (select 1) delete from ranks returning id',
    'with t as (select 1) delete from events',
    `attach '${other}' as other`,
    `/* select */ VACUUM INTO '${other}'`,
    'pragma user_version = 9',
    'explain pragma query_only = off',
    'create temp table t (x)',
  ]) {
    expect(() => query(path, sql), sql).toThrow(/read-only/);
  }
  expect(() => query(path, 'select 1; drop table ranks')).toThrow(/more than one statement/);
  expect(existsSync(other)).toBe(false);
  expect(readFileSync(path).equals(before)).toBe(true);
});

test.each([
  ['select * from message', /no such table: message.*The tables are: calls, .*messages/s],
  ['select size from messages', /no such column: size.*The columns of messages are: id, sender/s],
  ['select from', /syntax error.*For example/s],
  ['', /must start with SELECT/],
  ['select ?', /has a parameter/],
  ["select json_extract(host, '$.x') from ranks", /malformed JSON/],
])('the mistake in "%s" is explained', async (sql, advice) => {
  const { status, stdout, stderr } = await collfind(['query', path, sql, '--json']);
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr).toMatch(advice);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test('the table keeps stored text from driving the terminal', async () => {
  const { stdout } = await succeed(collfind(['query', path, 'select line, function, null n from frames']));
  expect(stdout.split('\n')).toEqual([
    'line  function                 n',
    '----  --------------------  ----',
    '  12  clear\\u001b[2Jscreen  NULL',
    '  40  main                  NULL',
    '(2 rows)',
    '',
  ]);
});

test.each([0, 4500])('--json prints an array of %i row objects', async (rows) => {
  const { stdout } = await succeed(collfind(['query', path, `select id from events limit ${rows}`, '--json']));
  expect(JSON.parse(stdout)).toEqual(Array.from({ length: rows }, (_, id) => ({ id })));
});

test('an endless result stops quietly when its reader does', async () => {
  const endless = 'with recursive n(i) as (select 0 union all select i + 1 from n) select i from n';
  const command = [process.execPath, join(root, 'bin/run.js'), 'query', path, endless];
  const result = await run('bash', ['-c', 'set -o pipefail; "$@" | head -1', 'bash', ...command]);
  expect(result).toMatchObject({ status: 0, stdout: '   i\n', stderr: '' });
});

test('docs/query.md lists every column, and its examples give rows', () => {
  const page = readFileSync(join(root, 'docs/query.md'), 'utf8');
  const columns = query(path, 'select c.name from sqlite_schema t, pragma_table_info(t.name) c');
  expect(columns.filter(({ name }) => !page.includes(`\`${name}\``))).toEqual([]);

  const examples = [...page.matchAll(/```sql\n(.*?)```/gs)].map((match) => match[1]);
  expect(examples.length).toBeGreaterThan(4);
  // The demo calls no real collective.
  const traces = [join(root, 'fixtures/traces/format-1.db'), path];
  expect(examples.filter((sql) => !traces.some((trace) => query(trace, sql).length > 0))).toEqual([]);
});
