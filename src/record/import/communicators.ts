import type { Communicator } from '../../../schema/tables.js';
import type { CommId, WorldRank } from '../../../schema/units.js';
import { BadRecord, MAX_MEMBERS_IN_ALL, MAX_RANKS } from '../spool/format.js';
import { type Fields, integer, list, text } from './fields.js';

/** A communicator as one rank sees it: `peers` are the ranks that its messages name. */
export interface CommView {
  id: CommId;
  peers: WorldRank[];
}

/** Every member defines a communicator again, so a group is expanded only when its runs are new. */
export class Communicators {
  readonly table: Communicator[] = [];
  private readonly ids = new Map<string, CommId>();
  private readonly groups = new Map<string, WorldRank[]>();
  private members = 0;

  constructor(private readonly worldSize: number) {}

  define(definition: Fields): CommView {
    const key = text(definition.key);
    const name = text(definition.name);
    const members = this.group(definition.members);
    const remoteMembers = definition.remote == null ? null : this.group(definition.remote);
    let id = this.ids.get(key);
    if (id === undefined) {
      id = this.table.push({ name, creator: text(definition.creator), members, remoteMembers }) - 1;
      this.ids.set(key, id);
    }
    this.table[id].name ||= name;
    return { id, peers: remoteMembers ?? members };
  }

  private group(value: unknown): WorldRank[] {
    const key = JSON.stringify(value);
    const known = this.groups.get(key);
    if (known) return known;
    const runs = list(value).map((run) => [0, 1, 2].map((field) => integer(list(run)[field])));
    let size = 0;
    for (const [first, count, stride] of runs) {
      const ends = [first, first + (count - 1) * stride];
      if (count < 0 || (count > 0 && ends.some((rank) => rank < -1 || rank >= this.worldSize))) {
        throw new BadRecord('lists a member that is no rank of the job');
      }
      size += count;
    }
    this.members += size;
    if (size > MAX_RANKS || this.members > MAX_MEMBERS_IN_ALL) throw new BadRecord('lists more members than the limit');
    const group = runs.flatMap(([first, length, stride]) => Array.from({ length }, (_, i) => first + i * stride));
    this.groups.set(key, group);
    return group;
  }
}
