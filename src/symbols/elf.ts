import { closeSync, constants, fstatSync, openSync, type PathLike, readSync } from 'node:fs';

const SYMBOL_TABLE = 2;
const NOTE = 7;
const DYNAMIC_SYMBOL_TABLE = 11;
const SECTION_HEADER_BYTES = 64;
const SYMBOL_BYTES = 24;
const FUNCTION = 2;
const GNU_BUILD_ID = 3;
const EXECUTABLE = 4;
const COMPRESSED = 0x800;
const X86_64 = 62;

interface Section {
  /** Where its name starts, in the section of names. */
  name: number;
  type: number;
  isCompressed: boolean;
  isCode: boolean;
  address: number;
  offset: number;
  size: number;
  link: number;
}

export interface FunctionSymbol {
  start: number;
  size: number;
  name(): string;
}

/** The little that collfind reads of a 64-bit little-endian ELF file. Parts that lie outside the file read as empty. */
export class ElfFile {
  private readonly size: number;
  private readonly sections: Section[] = [];

  private constructor(private readonly descriptor: number) {
    this.size = fstatSync(descriptor).size;
  }

  /** What `use` makes of the file, or null if it is unreadable or of another kind. */
  static read<Result>(path: PathLike, use: (file: ElfFile) => Result): Result | null {
    let descriptor: number | undefined;
    try {
      descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
      const file = new ElfFile(descriptor);
      return file.loadSections() ? use(file) : null;
    } catch {
      return null;
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }

  /** In hexadecimal; empty if there is none. */
  buildId(): string {
    for (const section of this.sections.filter(({ type }) => type === NOTE)) {
      const notes = this.bytes(section.offset, section.size);
      for (let at = 0; at + 16 <= notes.length; ) {
        const value = at + 12 + Math.ceil(notes.readUInt32LE(at) / 4) * 4;
        const length = notes.readUInt32LE(at + 4);
        if (notes.readUInt32LE(at + 8) === GNU_BUILD_ID && notes.toString('latin1', at + 12, at + 16) === 'GNU\0') {
          return notes.toString('hex', value, value + length);
        }
        at = value + Math.ceil(length / 4) * 4;
      }
    }
    return '';
  }

  /** The functions that the file defines, exported or not. */
  functions(): FunctionSymbol[] {
    const found: FunctionSymbol[] = [];
    for (const section of this.sections) {
      if (section.type !== SYMBOL_TABLE && section.type !== DYNAMIC_SYMBOL_TABLE) continue;
      const symbols = this.bytes(section.offset, section.size);
      const names = this.bytes(this.sections[section.link].offset, this.sections[section.link].size);
      for (let at = 0; at + SYMBOL_BYTES <= symbols.length; at += SYMBOL_BYTES) {
        if ((symbols[at + 4] & 15) !== FUNCTION || symbols.readUInt16LE(at + 6) === 0) continue;
        const name = symbols.readUInt32LE(at);
        found.push({
          start: readSize(symbols, at + 8),
          size: readSize(symbols, at + 16),
          name: () => names.toString('utf8', name, names.indexOf(0, name)),
        });
      }
    }
    return found;
  }

  /** Empty if it is missing or compressed. */
  section(wanted: string): Buffer {
    const table = this.sections[this.bytes(0, 64).readUInt16LE(62)];
    const names = this.bytes(table.offset, table.size);
    const found = this.sections.find(({ name }) => names.toString('latin1', name, names.indexOf(0, name)) === wanted);
    return found && !found.isCompressed ? this.bytes(found.offset, found.size) : Buffer.alloc(0);
  }

  isForX86(): boolean {
    return this.bytes(0, 64).readUInt16LE(18) === X86_64;
  }

  /** The machine code at an address. Empty unless one section holds it all. */
  code(address: number, length: number): Buffer {
    const section = this.sections.find(
      (own) => own.isCode && own.address <= address && address + length <= own.address + own.size,
    );
    return section ? this.bytes(section.offset + address - section.address, length) : Buffer.alloc(0);
  }

  private loadSections(): boolean {
    const header = this.bytes(0, 64);
    if (header.toString('latin1', 0, 6) !== '\x7fELF\x02\x01') return false;
    const table = this.bytes(readSize(header, 40), header.readUInt16LE(60) * SECTION_HEADER_BYTES);
    for (let at = 0; at < table.length; at += SECTION_HEADER_BYTES) {
      this.sections.push({
        name: table.readUInt32LE(at),
        type: table.readUInt32LE(at + 4),
        isCompressed: (table.readUInt32LE(at + 8) & COMPRESSED) !== 0,
        isCode: (table[at + 8] & EXECUTABLE) !== 0,
        address: readSize(table, at + 16),
        offset: readSize(table, at + 24),
        size: readSize(table, at + 32),
        link: table.readUInt32LE(at + 40),
      });
    }
    return true;
  }

  private bytes(offset: number, length: number): Buffer {
    if (offset + length > this.size) return Buffer.alloc(0);
    const bytes = Buffer.alloc(length);
    readSync(this.descriptor, bytes, 0, length, offset);
    return bytes;
  }
}

function readSize(bytes: Buffer, at: number): number {
  return bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32;
}
