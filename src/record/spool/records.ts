import { closeSync, openSync, readSync } from 'node:fs';
import { Kind } from '../../../schema/events.js';
import { formatCount } from '../../text.js';
import {
  BadRecord,
  CompletionAt,
  DefinitionAt,
  damagedSpool,
  EventAt,
  HEADER_BYTES,
  MAX_DEFINITION_BYTES,
  passesChecksum,
  RECORD_CHECK,
  RecordKind,
  RepeatAt,
} from './format.js';
import { readingSpool, type Spool } from './header.js';

const BLOCK_BYTES = 1 << 20;
const SLOTS = 256;

/** By kind, the length of a record that is no definition; 0 for any other. None is longer than an event. */
const FIXED_WORDS = new Uint8Array(256).fill(EventAt.end, Kind.Send, Kind.Collective + 1);
FIXED_WORDS[RecordKind.ShortRepeat] = RepeatAt.tail;
FIXED_WORDS[RecordKind.Repeat] = RepeatAt.end;
FIXED_WORDS[RecordKind.Completion] = CompletionAt.end;

/** The same memory, seen as each type that records hold. */
export class Block {
  readonly bytes: Buffer;
  readonly signed: Int32Array;
  readonly unsigned: Uint32Array;
  readonly floats: Float32Array;

  constructor(length: number) {
    const memory = new ArrayBuffer(length);
    this.bytes = Buffer.from(memory);
    this.signed = new Int32Array(memory);
    this.unsigned = new Uint32Array(memory);
    this.floats = new Float32Array(memory);
  }
}

/** Takes records that have passed their checksums; `at` counts words. It may throw BadRecord. */
export interface RecordSink {
  event(block: Block, at: number): void;
  completion(block: Block, at: number): void;
  definition(kind: number, id: number, text: Buffer): void;
}

/** Streams spools through one block of memory, which grows only for a definition that is larger. */
export class RecordReader {
  private block = new Block(BLOCK_BYTES);
  /** The latest event of each slot, which a repeat amends. */
  private readonly slots = new Block(SLOTS * EventAt.end * 4);
  /** The word of the block at which the record in hand starts. */
  private at = 0;

  /** Yields the bytes read after each block. */
  *read(spool: Spool, sink: RecordSink): Generator<number> {
    const file = readingSpool(spool.path, () => openSync(spool.path, 'r'));
    this.slots.signed.fill(0);
    try {
      for (let position = 0; position < spool.used; ) {
        const length = Math.min(this.block.bytes.length, spool.used - position);
        this.fill(spool.path, file, HEADER_BYTES + position, length);
        const taken = this.scan(spool, position, length / 4, sink);
        position += taken;
        yield taken;
      }
    } finally {
      closeSync(file);
    }
  }

  private fill(path: string, file: number, position: number, length: number): void {
    for (let done = 0; done < length; ) {
      const count = readingSpool(path, () => readSync(file, this.block.bytes, done, length - done, position + done));
      if (count === 0) throw damagedSpool(path, 'it was truncated while being read');
      done += count;
    }
  }

  /** Passes on the whole records among the block's first `words`, and returns their bytes. */
  private scan(spool: Spool, position: number, words: number, sink: RecordSink): number {
    const { block } = this;
    const wordsLeft = (spool.used - position) / 4;
    this.at = 0;
    try {
      while (this.at < words) {
        this.passEvents(block, words - EventAt.end, sink);
        const { at } = this;
        const length = recordWords(block, at, words);
        if (at + length > wordsLeft) throw new BadRecord('runs past the end');
        if (at + length > words) {
          if (at === 0) this.block = new Block(length * 4);
          break;
        }
        if (!passesChecksum(block.signed, at, length, RECORD_CHECK)) throw new BadRecord('fails its checksum');
        if (at + length === wordsLeft && spool.usedBefore !== spool.used && spool.usedBefore !== position + at * 4) {
          throw damagedSpool(spool.path, 'the length in its header fails its check');
        }
        this.pass(block, at, sink);
        this.at = at + length;
      }
    } catch (error) {
      if (!(error instanceof BadRecord)) throw error;
      const offset = formatCount(HEADER_BYTES + position + this.at * 4);
      throw damagedSpool(spool.path, `the record at byte ${offset} ${error.message}`);
    }
    return this.at * 4;
  }

  /**
   * Passes on the sound events and completions that start before `end`, and stops at anything else. V8 would compile
   * this loop anew for each rare case that it met.
   */
  private passEvents(block: Block, end: number, sink: RecordSink): void {
    const { signed } = block;
    const { slots } = this;
    for (let at = this.at; at < end; this.at = at) {
      const kind = signed[at] & 0xff;
      const length = FIXED_WORDS[kind];
      if (length === 0 || !passesChecksum(signed, at, length, RECORD_CHECK)) return;
      if (kind === RecordKind.Completion) sink.completion(block, at);
      else sink.event(slots, fillSlot(slots, block, at));
      at += length;
    }
  }

  private pass(block: Block, at: number, sink: RecordSink): void {
    const { signed, bytes } = block;
    const kind = signed[at] & 0xff;
    if (FIXED_WORDS[kind] > 0) {
      this.passEvents(block, at + 1, sink);
      return;
    }
    const start = (at + DefinitionAt.end) * 4;
    sink.definition(
      kind,
      signed[at + DefinitionAt.id],
      bytes.subarray(start, start + signed[at + DefinitionAt.length]),
    );
  }
}

/** Puts an event or a repeat into its slot, and returns where that is. */
function fillSlot({ signed: slots }: Block, { signed: words }: Block, at: number): number {
  const kind = words[at] & 0xff;
  const slot = ((words[at] >>> 8) & 0xff) * EventAt.end;
  if (kind <= Kind.Collective) {
    for (let word = 0; word < EventAt.end; word++) slots[slot + word] = words[at + word];
    return slot;
  }
  if (slots[slot] === 0) throw new BadRecord('repeats an event that has not happened');
  const before = slots[slot + EventAt.time];
  const time = (before + words[at + RepeatAt.timeStep]) | 0;
  const posted = (slots[slot + EventAt.posted] + (words[at + RepeatAt.postedStep] & 0xffff)) | 0;
  const duration = words[at + RepeatAt.postedStep] >>> 16;
  const tail = at + (kind === RecordKind.Repeat ? RepeatAt.tail : RepeatAt.head);
  slots[slot] = (words[at] & ~0xff) | (slots[slot] & 0xff);
  slots[slot + EventAt.crc] = words[at + RepeatAt.crc];
  slots[slot + EventAt.busy] = words[at + RepeatAt.busy];
  slots[slot + EventAt.time] = time;
  slots[slot + EventAt.time + 1] += +(time >>> 0 < before >>> 0);
  slots[slot + EventAt.posted] = posted;
  slots[slot + EventAt.completed] = duration && posted + duration;
  for (let word = 0; word < 2; word++) {
    slots[slot + EventAt.head + word] = words[at + RepeatAt.head + word];
    slots[slot + EventAt.tail + word] = words[tail + word];
  }
  return slot;
}

/** The length of a record; just that of its fixed part, where the block ends before it says more. */
function recordWords({ signed, unsigned }: Block, at: number, words: number): number {
  const kind = signed[at] & 0xff;
  if (FIXED_WORDS[kind] > 0) return FIXED_WORDS[kind];
  if (kind < RecordKind.Module || kind > RecordKind.Warning) throw new BadRecord(`is of the unknown kind ${kind}`);
  if (at + DefinitionAt.end > words) return DefinitionAt.end;
  const bytes = unsigned[at + DefinitionAt.length];
  if (bytes > MAX_DEFINITION_BYTES) throw new BadRecord(`claims ${formatCount(bytes)} bytes, which is over the limit`);
  return DefinitionAt.end + ((bytes + 7) >> 3) * 2;
}
