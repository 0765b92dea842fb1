import { Flag, Kind } from '../../../schema/events.js';
import type { Trace } from '../trace.js';
import type { VirtualTable } from './virtual-table.js';

const KIND_NAMES = new Map<number, string>(Object.entries(Kind).map(([name, kind]) => [kind, name.toLowerCase()]));

/** Reads a chunk at a time, so a scan needs no more memory on a large trace than on a small one. */
export function eventsTable(trace: Trace): VirtualTable {
  return {
    name: 'events',
    columns: [
      ...['id', 'rank', 'kind', 'peer', 'tag', 'comm', 'stack', 'type', 'call', 'bytes', 'address', 'crc', 'signature'],
      ...['head_low', 'head_high', 'tail_low', 'tail_high', 'posted', 'completed', 'time', 'busy', 'flags'],
    ],
    textColumns: ['kind'],
    *rows() {
      let id = 0;
      for (let rank = 0; rank < trace.tables.ranks.length; rank++) {
        for (const events of trace.chunks(rank)) {
          for (let row = 0; row < events.kind.length; row++) {
            const isCollective = events.kind[row] === Kind.Collective;
            const hasCrc = !isCollective && (events.flags[row] & Flag.NoCrc) === 0;
            const hasSamples = hasCrc && (events.flags[row] & Flag.NoSamples) === 0;
            yield [
              id++,
              rank,
              KIND_NAMES.get(events.kind[row]),
              events.peer[row] < 0 ? null : events.peer[row],
              events.tag[row],
              events.comm[row],
              events.stack[row],
              isCollective ? null : events.type[row],
              isCollective ? events.type[row] : null,
              events.bytes[row],
              events.address[row],
              hasCrc ? events.crc[row] : null,
              events.signature[row],
              hasSamples ? events.headLow[row] : null,
              hasSamples ? events.headHigh[row] : null,
              hasSamples ? events.tailLow[row] : null,
              hasSamples ? events.tailHigh[row] : null,
              events.posted[row],
              events.completed[row] || null,
              events.time[row],
              events.busy[row],
              events.flags[row],
            ];
          }
        }
      }
    },
  };
}
