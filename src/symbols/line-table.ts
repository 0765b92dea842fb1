/*
 * Each sequence of a DWARF 5 line table starts in file 1. Binutils 2.40 starts it in file 0, the compiled file, so it
 * gives a header's lines under the wrong name if the header's code comes first:
 *
 *   files     0 main.c   1 halo.h   2 main.c
 *   program   line 4, line 5, set file 2, line 9        halo.h:4 and halo.h:5 come out as main.c:4 and main.c:5
 *
 * This reads just enough of the tables to find those addresses.
 */
import { isAbsolute, join, normalize } from 'node:path';
import type { ElfFile } from './elf.js';

/** The code from `start` up to `end` is in `file`, and may be said to be in `mistakenFor`. */
export interface Stretch {
  start: number;
  end: number;
  file: string;
  mistakenFor: string;
}

const Content = { path: 1, directory: 2 } as const;
const Form = { string: 0x08, udata: 0x0f, lineString: 0x1f } as const;
const BYTES_OF_FORM: Record<number, number> = { 11: 1, 5: 2, 6: 4, 7: 8, 30: 16 };
const Opcode = { extended: 0, addRow: 1, advance: 2, setFile: 4, advanceByConstant: 8, advanceByFixed: 9 } as const;
const Extended = { endSequence: 1, setAddress: 2 } as const;
/** From here on, a unit's length says that it has 64-bit offsets. */
const RESERVED_LENGTH = 0xfffffff0;

/** Only for the units whose compiled file is among `files`. It throws on a table that it cannot read. */
export function stretchesInFirstFile(elf: ElfFile, files: Set<string>): Stretch[] {
  const [lines, strings] = [elf.section('.debug_line'), elf.section('.debug_line_str')];
  const stretches: Stretch[] = [];
  for (let at = 0; at + 4 < lines.length && lines.readUInt32LE(at) < RESERVED_LENGTH; ) {
    const end = at + 4 + lines.readUInt32LE(at);
    if (lines.readUInt16LE(at + 4) === 5) {
      const unit = new Unit(lines.subarray(at, end), strings);
      const [mistakenFor, file] = unit.files;
      if (file && file !== mistakenFor && files.has(mistakenFor))
        for (const [start, end] of unit.beforeAnyFileIsSet()) stretches.push({ start, end, file, mistakenFor });
    }
    at = end;
  }
  return stretches;
}

class Unit {
  /** The first two. */
  readonly files: string[];
  private readonly programStart: number;
  private readonly instructionBytes: number;
  private readonly lineRange: number;
  /** For each standard opcode from 1, its number of operands. */
  private readonly operands: Buffer;
  private at: number;

  constructor(
    private readonly bytes: Buffer,
    private readonly strings: Buffer,
  ) {
    this.programStart = 12 + bytes.readUInt32LE(8);
    this.instructionBytes = bytes[12];
    this.lineRange = bytes[16];
    this.at = 17 + bytes[17];
    this.operands = bytes.subarray(18, this.at);
    const directories = this.entries(Number.POSITIVE_INFINITY).map(({ path }) => path);
    const within = (directory: string, path: string) => (isAbsolute(path) ? normalize(path) : join(directory, path));
    this.files = this.entries(2).map(({ path, directory }) =>
      within(directory === 0 ? directories[0] : within(directories[0], directories[directory]), path),
    );
  }

  /** A row holds up to the next one, so a stretch ends with the first row after a file is set. */
  *beforeAnyFileIsSet(): Iterable<[start: number, end: number]> {
    let start = -1;
    let isDone = false;
    for (const { address, hasFile, isLast } of this.rows()) {
      if (start < 0) start = address;
      if (!isDone && (hasFile || isLast)) yield [start, address];
      isDone = hasFile && !isLast;
      if (isLast) start = -1;
    }
  }

  private *rows(): Iterable<{ address: number; hasFile: boolean; isLast: boolean }> {
    const { bytes, operands, instructionBytes } = this;
    const stepOf = (special: number) => instructionBytes * Math.floor((special - operands.length - 1) / this.lineRange);
    let [address, hasFile] = [0, false];
    for (this.at = this.programStart; this.at < bytes.length; ) {
      const opcode = this.fixed(1);
      if (opcode > operands.length) address += stepOf(opcode);
      else if (opcode === Opcode.advanceByConstant) address += stepOf(255);
      else if (opcode === Opcode.advance) address += instructionBytes * this.number();
      else if (opcode === Opcode.advanceByFixed) address += this.fixed(2);
      else if (opcode === Opcode.extended) {
        const next = this.number() + this.at;
        const kind = this.fixed(1);
        if (kind === Extended.setAddress) address = this.fixed(next - this.at);
        this.at = next;
        if (kind !== Extended.endSequence) continue;
        yield { address, hasFile, isLast: true };
        hasFile = false;
      } else for (let left = operands[opcode - 1]; left > 0; left--) this.number();
      hasFile ||= opcode === Opcode.setFile;
      if (opcode === Opcode.addRow || opcode > operands.length) yield { address, hasFile, isLast: false };
    }
  }

  private entries(most: number): { path: string; directory: number }[] {
    const format = Array.from({ length: this.fixed(1) }, () => ({ content: this.number(), form: this.number() }));
    return Array.from({ length: Math.min(this.number(), most) }, () => {
      const values = new Map(format.map(({ content, form }) => [content, this.value(form)]));
      return { path: String(values.get(Content.path)), directory: Number(values.get(Content.directory) ?? 0) };
    });
  }

  private value(form: number): string | number {
    if (form === Form.udata) return this.number();
    if (form === Form.lineString) return textAt(this.strings, this.fixed(4));
    if (form === Form.string) {
      const start = this.at;
      this.at = this.bytes.indexOf(0, start) + 1;
      return textAt(this.bytes, start);
    }
    if (!(form in BYTES_OF_FORM)) throw new RangeError(`A line table uses the form ${form}.`);
    return this.fixed(BYTES_OF_FORM[form]);
  }

  /** Of a longer number, the low 48 bits. */
  private fixed(length: number): number {
    this.at += length;
    return this.bytes.readUIntLE(this.at - length, Math.min(length, 6));
  }

  /** Seven bits a byte, and the top bit says that more follow. */
  private number(): number {
    let value = 0;
    for (let scale = 1, byte = 0x80; byte & 0x80; scale *= 128) {
      byte = this.fixed(1);
      value += (byte & 0x7f) * scale;
    }
    return value;
  }
}

function textAt(bytes: Buffer, start: number): string {
  return bytes.toString('utf8', start, bytes.indexOf(0, start));
}
