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
} from './format.js';
import { readingSpool, type Spool } from './header.js';

const BLOCK_BYTES = 1 << 20;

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

  /** Yields the bytes read after each block. */
  *read(spool: Spool, sink: RecordSink): Generator<number> {
    const file = readingSpool(spool.path, () => openSync(spool.path, 'r'));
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
    const { signed } = block;
    const wordsLeft = (spool.used - position) / 4;
    let at = 0;
    try {
      while (at < words) {
        const kind = signed[at] & 0xff;
        const length = recordWords(block, at, words);
        if (at + length > wordsLeft) throw new BadRecord('runs past the end');
        if (at + length > words) {
          if (at === 0) this.block = new Block(length * 4);
          break;
        }
        if (!passesChecksum(signed, at, length, RECORD_CHECK)) {
          throw new BadRecord('fails its checksum');
        }
        if (at + length === wordsLeft && spool.usedBefore !== spool.used && spool.usedBefore !== position + at * 4) {
          throw damagedSpool(spool.path, 'the length in its header fails its check');
        }
        if (kind <= Kind.Collective) sink.event(block, at);
        else if (kind === RecordKind.Completion) sink.completion(block, at);
        else {
          const start = (at + DefinitionAt.end) * 4;
          const text = block.bytes.subarray(start, start + signed[at + DefinitionAt.length]);
          sink.definition(kind, signed[at + DefinitionAt.id], text);
        }
        at += length;
      }
    } catch (error) {
      if (!(error instanceof BadRecord)) throw error;
      const offset = formatCount(HEADER_BYTES + position + at * 4);
      throw damagedSpool(spool.path, `the record at byte ${offset} ${error.message}`);
    }
    return at * 4;
  }
}

/** The length of a record; just that of its fixed part, where the block ends before it says more. */
function recordWords({ signed, unsigned }: Block, at: number, words: number): number {
  const kind = signed[at] & 0xff;
  if (kind >= Kind.Send && kind <= Kind.Collective) return EventAt.end;
  if (kind === RecordKind.Completion) return CompletionAt.end;
  if (kind < RecordKind.Module || kind > RecordKind.Warning) throw new BadRecord(`is of the unknown kind ${kind}`);
  if (at + DefinitionAt.end > words) return DefinitionAt.end;
  const bytes = unsigned[at + DefinitionAt.length];
  if (bytes > MAX_DEFINITION_BYTES) throw new BadRecord(`claims ${formatCount(bytes)} bytes, which is over the limit`);
  return DefinitionAt.end + ((bytes + 7) >> 3) * 2;
}
