// Work for a team, to test the teams without the replay. A task's input is [name, argument].
import { courierOf } from '../../dist/replay/partition/couriers.js';
import { shareValue } from '../../dist/replay/partition/talk.js';
import { Arena } from '../../dist/replay/util/arena.js';
import { allocateColumns, COLUMN_NAMES } from '../../dist/schema/events.js';
import { CollfindError } from '../../dist/src/errors.js';

const sleep = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
const toAll = (team, make) => Array.from({ length: team.size }, (_, to) => make(to));
const meet = (team) => team.exchange(toAll(team, () => new Uint8Array()));

function parcel(from, to, round) {
  // Every third round has more than fits on the board of a team of threads.
  const length = [0, 1, 13, 4096, round % 3 === 2 ? 300_001 : 70_001][(from + 2 * to + round) % 5];
  return new Uint8Array(length).map((_, i) => i * 7 + from * 31 + to * 17 + round);
}

/** The numbers of all members, at each member. */
function collect(team, number) {
  const incoming = team.exchange(toAll(team, () => new Uint8Array(Float64Array.of(number).buffer)));
  return incoming.map((bytes) => new Float64Array(bytes.buffer, bytes.byteOffset, 1)[0]);
}

const tasks = {
  /** How many buffers reached each member intact and aligned. */
  rounds(team, rounds, onProgress) {
    let intact = 0;
    for (let round = 0; round < rounds; round++) {
      team.exchange(toAll(team, (to) => parcel(team.index, to, round))).forEach((bytes, from) => {
        intact += bytes.byteOffset % 8 === 0 && Buffer.compare(bytes, parcel(from, team.index, round)) === 0;
      });
      onProgress((round + 1) / rounds);
    }
    return collect(team, intact);
  },

  /**
   * For each round, the places of the slabs that each member took, or -1 for one that came out wrong. Every member has
   * two ranks, and `rows` rows for each. A member that is `late` comes for its slab only after the others.
   */
  slabs(team, { rounds, sharesMemory, late = [] }) {
    const courier = courierOf({ ...team, sharesMemory });
    const members = toAll(team, (member) => member);
    return rounds.map(({ rows, receivers }, round) => {
      const mark = (rank, to, row) => (31 * rank + 7 * to + row + round) % 100;
      const marksOf = (rank, to) => Array.from({ length: rows }, (_, row) => mark(rank, to, row));
      const columns = allocateColumns(2 * rows * receivers);
      const slices = members.slice(0, receivers).map((to) => {
        const from = [0, 1].map((own) => (own * receivers + to) * rows);
        for (const name of COLUMN_NAMES)
          for (const own of [0, 1]) columns[name].set(marksOf(2 * team.index + own, to), from[own]);
        return { columns, from, to: from.map((start) => start + rows) };
      });
      const isRight = ({ place, events }) => {
        const expected = members.flatMap((from) => [0, 1].flatMap((own) => marksOf(2 * from + own, place))).join();
        const starts = Array.from({ length: 2 * team.size + 1 }, (_, rank) => rank * rows);
        return (
          events.rankStart.join() === starts.join() && COLUMN_NAMES.every((name) => events[name].join() === expected)
        );
      };
      courier.deliver(slices, new Arena());
      const taken = [];
      if (late.includes(team.index)) meet(team);
      for (let slab = courier.take(); slab; slab = courier.take()) taken.push(isRight(slab) ? slab.place : -1);
      if (!late.includes(team.index)) meet(team);
      return shareValue(team, taken);
    });
  },

  /** Views of a part of their memory. */
  awkward(team) {
    const same = Uint8Array.of(team.index);
    const block = new Uint8Array(team.size + 1).fill(team.index);
    const makers = [
      () => same,
      (to) => block.subarray(to + 1, to + 2),
      () => Uint8Array.of(99, team.index).subarray(1),
      () => Buffer.from([team.index]),
    ];
    return makers.map((make) => team.exchange(toAll(team, make)).map((bytes) => [bytes.byteOffset % 8, ...bytes]));
  },

  /** What the sender is left with. */
  kept(team) {
    const outgoing = toAll(team, () => new Uint8Array(1000));
    team.exchange(outgoing);
    return outgoing.map(({ length }) => length);
  },

  /** Member 1 sends `length` bytes to member 0, untouched but for marks, so that they cost little. */
  large(team, length) {
    const marks = [0, Math.floor(length / 2), length - 1];
    const bytes = new Uint8Array(team.index === 1 ? length : 0);
    for (const [i, at] of marks.entries()) bytes[at] = i + 1;
    const arrived = team.exchange(toAll(team, (to) => (to === 0 ? bytes : new Uint8Array())))[1];
    return [arrived.length, ...marks.map((at) => arrived[at])];
  },

  /** The last member goes wrong while the others wait for it. */
  fail(team, how) {
    meet(team);
    if (team.index === team.size - 1) {
      if (how === 'advice') throw new CollfindError('DAMAGED_TRACE', 'run.db is damaged.', ['Record it again.']);
      if (how === 'bug') throw new TypeError('A bug.');
      if (how === 'exit') process.exit(0);
      if (how === 'kill') process.kill(process.pid, 'SIGKILL');
      return 'early';
    }
    meet(team);
    return 'late';
  },

  /** Member 0 computes for ever, and the others wait for it. */
  forever(team, _, onProgress) {
    meet(team);
    onProgress(0.5);
    while (team.index === 0) sleep(10);
    meet(team);
  },
};

export default ([name, argument], team, onProgress) => tasks[name](team, argument, onProgress);
