import type { CollectiveCall, Datatype } from '../../../schema/tables.js';
import type { CallId, StackId, TypeId } from '../../../schema/units.js';
import type { Module, RawFrame } from '../../symbols/stacks.js';
import { BadRecord, NO_ID, RecordKind } from '../spool/format.js';
import { Communicators, type CommView } from './communicators.js';
import { fields, integer, list, parse, text } from './fields.js';

const UNKNOWN_TYPE = '{"element":null,"elementSize":0,"size":0,"extent":0,"derived":false}';
const UNKNOWN_COMM = { key: '', name: '', creator: 'unknown', members: [], remote: null };

class Interned<Item> {
  readonly items: Item[] = [];
  private readonly ids = new Map<string, number>();

  idOf(key: string, make: () => Item): number {
    let id = this.ids.get(key);
    if (id === undefined) {
      id = this.items.push(make()) - 1;
      this.ids.set(key, id);
    }
    return id;
  }
}

/** The definitions of a whole job, each kept once. Ids follow first appearance, rank after rank. */
export class JobDefinitions {
  readonly modules = new Interned<Module>();
  readonly stacks = new Interned<RawFrame[]>();
  /** Ranks repeat each other's stacks word for word, and a look-up is cheaper than parsing them again. */
  readonly stacksByText = new Map<string, StackId>();
  readonly types = new Interned<Datatype>();
  readonly calls = new Interned<CollectiveCall>();
  readonly communicators: Communicators;
  readonly warnings = new Set<string>();

  constructor(worldSize: number) {
    this.communicators = new Communicators(worldSize);
  }
}

/** What one spool's own ids stand for in the trace. */
export class SpoolDefinitions {
  private readonly modules: number[] = [];
  /** The same as text, which with a stack's own text identifies it. */
  private modulesKey = '';
  private readonly stacks: StackId[] = [];
  private readonly comms: CommView[] = [];
  private readonly types: TypeId[] = [];
  private readonly calls: CallId[] = [];

  constructor(private readonly job: JobDefinitions) {}

  add(kind: number, id: number, json: Buffer): void {
    if (kind === RecordKind.Module) this.addModule(id, json.toString('latin1'));
    else if (kind === RecordKind.Stack) append(this.stacks, id, this.defineStack(json.toString()));
    else if (kind === RecordKind.Type) append(this.types, id, this.defineType(json.toString()));
    else if (kind === RecordKind.Call) append(this.calls, id, this.defineCall(json.toString()));
    else if (kind === RecordKind.Warning) this.job.warnings.add(text(fields(parse(json.toString())).message));
    else append(this.comms, id, this.job.communicators.define(fields(parse(json.toString()))));
  }

  stack(id: number): StackId {
    if (id < this.stacks.length) return this.stacks[id];
    return id === NO_ID ? this.defineStack('[]') : notDefined('stack', id);
  }

  comm(id: number): CommView {
    if (id < this.comms.length) return this.comms[id];
    return id === NO_ID ? this.job.communicators.define(UNKNOWN_COMM) : notDefined('communicator', id);
  }

  type(id: number): TypeId {
    if (id < this.types.length) return this.types[id];
    return id === NO_ID ? this.defineType(UNKNOWN_TYPE) : notDefined('datatype', id);
  }

  call(id: number): CallId {
    return id < this.calls.length ? this.calls[id] : notDefined('call', id);
  }

  private addModule(id: number, json: string): void {
    append(this.modules, id, this.defineModule(json));
    this.modulesKey = this.modules.join();
  }

  /** Latin-1 keeps the bytes of a path that is not UTF-8. */
  private defineModule(json: string): number {
    return this.job.modules.idOf(json, () => {
      const { path, buildId } = fields(parse(json));
      return { path: Buffer.from(text(path), 'latin1'), buildId: text(buildId) };
    });
  }

  private defineStack(json: string): StackId {
    const key = `${this.modulesKey} ${json}`;
    const id = this.job.stacksByText.get(key) ?? this.parseStack(json);
    this.job.stacksByText.set(key, id);
    return id;
  }

  private parseStack(json: string): StackId {
    const frames = list(parse(json)).map((frame): RawFrame => {
      if (Array.isArray(frame)) {
        const id = integer(frame[0]);
        return { module: this.modules[id] ?? notDefined('module', id), offset: integer(frame[1]) };
      }
      const named = fields(frame);
      return { function: text(named.function), file: text(named.file), line: integer(named.line) };
    });
    return this.job.stacks.idOf(JSON.stringify(frames), () => frames);
  }

  private defineType(definition: string): TypeId {
    return this.job.types.idOf(definition, () => {
      const { element, elementSize, size, extent, derived } = fields(parse(definition));
      return {
        element: element == null ? null : text(element),
        elementSize: integer(elementSize),
        size: integer(size),
        extent: integer(extent),
        derived: derived === true,
        definition,
      };
    });
  }

  private defineCall(definition: string): CallId {
    return this.job.calls.idOf(definition, () => ({ name: text(fields(parse(definition)).name), definition }));
  }
}

function append<Item>(items: Item[], id: number, item: Item): void {
  if (id !== items.length) throw new BadRecord(`defines id ${id} where ${items.length} is due`);
  items.push(item);
}

function notDefined(what: string, id: number): never {
  throw new BadRecord(`uses ${what} ${id}, which is not defined`);
}
