/** Writes spools as the hook does, for what a real run cannot be made to produce. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Kind } from '../../schema/events.js';
import {
  CompletionAt,
  checksum,
  EventAt,
  HEADER_BYTES,
  HeaderAt,
  MAGIC,
  RecordKind,
  State,
} from '../../src/record/spool/format.js';

const EPOCH = 1_700_000_000_000_000_000n;
/** Past 2^53, as a cycle counter is after some weeks. */
const FIRST_TICK = 2n ** 60n + 12345n;
const WIDE_FIELDS = ['bytes', 'address', 'head', 'tail', 'time'];

function sumOf(bytes, start, end) {
  return checksum(new Int32Array(bytes.buffer), start / 4, (end - start) / 4);
}

function encodeEvent({ kind = Kind.Send, flags = 0, busy = 0, time = 0, ...fields }) {
  const bytes = Buffer.alloc(EventAt.end * 4);
  bytes.writeUInt32LE(kind + flags * 2 ** 16);
  bytes.writeFloatLE(busy, EventAt.busy * 4);
  for (const [name, value] of Object.entries({ ...fields, time: FIRST_TICK + BigInt(time) })) {
    if (WIDE_FIELDS.includes(name)) bytes.writeBigUInt64LE(BigInt(value), EventAt[name] * 4);
    else bytes.writeInt32LE(value | 0, EventAt[name] * 4);
  }
  return bytes;
}

export class SpoolWriter {
  records = [];
  nextIds = {};

  constructor(rank, worldSize, header = {}) {
    this.header = { rank, worldSize, job: '', state: State.Finalized, startedAt: 0, ticksPerNanosecond: 1, ...header };
  }

  /** With id 0 of each kind defined. */
  static basic(rank, worldSize, header) {
    return new SpoolWriter(rank, worldSize, header)
      .comm('world', [[0, worldSize, 1]])
      .define('Stack', [{ function: 'main', file: 'app.py', line: 1 }])
      .type('MPI_INT', 4)
      .define('Call', { name: 'MPI_Barrier' });
  }

  add(bytes) {
    bytes.writeInt32LE(sumOf(bytes, 0, bytes.length), 4);
    this.records.push(bytes);
    return this;
  }

  event(fields = {}) {
    return this.add(encodeEvent(fields));
  }

  completion(event, completed, busy) {
    const bytes = Buffer.alloc(CompletionAt.end * 4);
    bytes[0] = RecordKind.Completion;
    bytes.writeUInt32LE(event, CompletionAt.event * 4);
    bytes.writeUInt32LE(completed, CompletionAt.completed * 4);
    bytes.writeFloatLE(busy, CompletionAt.busy * 4);
    return this.add(bytes);
  }

  define(kind, value, encoding = 'utf8') {
    const text = Buffer.from(typeof value === 'string' ? value : JSON.stringify(value), encoding);
    const bytes = Buffer.alloc(16 + Math.ceil(text.length / 8) * 8);
    const id = this.nextIds[kind] ?? 0;
    this.nextIds[kind] = id + 1;
    bytes[0] = RecordKind[kind];
    bytes.writeUInt32LE(id, 8);
    bytes.writeUInt32LE(text.length, 12);
    text.copy(bytes, 16);
    return this.add(bytes);
  }

  comm(key, members, remote = null) {
    return this.define('Comm', { key, name: key, creator: '', members, remote });
  }

  type(element, size) {
    return this.define('Type', { element, elementSize: size, size, extent: size, derived: false });
  }

  bytes() {
    const { rank, worldSize, job, state, startedAt, ticksPerNanosecond, stopErrno = 0, blocked } = this.header;
    const { version = 1, uncommitted = 0, nanoseconds = 1e6 } = this.header;
    const body = Buffer.concat(this.records);
    const bytes = Buffer.alloc(HEADER_BYTES);
    bytes.write(MAGIC);
    bytes.write(job, HeaderAt.job);
    bytes.write(`host${rank}`, HeaderAt.host);
    for (const [name, value] of Object.entries({ version, rank, worldSize, hasSamples: 1, state, stopErrno })) {
      bytes.writeInt32LE(value, HeaderAt[name]);
    }
    bytes.writeBigUInt64LE(FIRST_TICK, HeaderAt.started);
    bytes.writeBigUInt64LE(EPOCH + BigInt(startedAt), HeaderAt.started + 8);
    bytes.writeBigUInt64LE(FIRST_TICK + BigInt(nanoseconds * ticksPerNanosecond), HeaderAt.latest);
    bytes.writeBigUInt64LE(EPOCH + BigInt(startedAt + nanoseconds), HeaderAt.latest + 8);
    bytes.writeBigUInt64LE(BigInt(body.length - uncommitted), HeaderAt.used);
    bytes.writeBigInt64LE(~BigInt(body.length), HeaderAt.usedCheck);
    bytes.writeInt32LE(sumOf(bytes, 0, HeaderAt.used), HeaderAt.check);
    if (state === State.Finalized) bytes.writeInt32LE(sumOf(bytes, HeaderAt.used, HeaderAt.blocked), HeaderAt.seal);
    if (blocked) {
      bytes[HeaderAt.blocked] = 1;
      bytes.write(blocked.function, HeaderAt.blockedFunction);
      encodeEvent(blocked.operation).copy(bytes, HeaderAt.blockedOperation);
    }
    return Buffer.concat([bytes, body]);
  }

  write(directory, name = `${this.header.rank}.spool`) {
    mkdirSync(directory, { recursive: true });
    writeFileSync(join(directory, name), this.bytes());
    return join(directory, name);
  }
}
