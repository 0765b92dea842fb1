import { matchMessages } from '../../../replay/match.js';
import { Flag, Kind } from '../../../schema/events.js';
import type { Trace } from '../trace.js';
import type { VirtualTable } from './virtual-table.js';

/** Nothing is loaded or matched until a query reads the table. */
export function messagesTable(trace: Trace): VirtualTable {
  return {
    name: 'messages',
    columns: [
      ...['id', 'sender', 'receiver', 'comm', 'tag', 'bytes', 'type', 'crc', 'crc_matches'],
      ...['send_event', 'receive_event', 'send_stack', 'receive_stack', 'send_time', 'receive_time'],
    ],
    textColumns: [],
    *rows() {
      const events = trace.load(0, trace.tables.ranks.length);
      const { partner, rankOf } = matchMessages(events);
      const { kind, flags, crc, stack, time } = events;
      let id = 0;
      for (let send = 0; send < kind.length; send++) {
        const receive = partner[send];
        if (kind[send] !== Kind.Send || receive < 0) continue;
        const comparable = ((flags[send] | flags[receive]) & (Flag.NoCrc | Flag.Truncated)) === 0;
        yield [
          id++,
          rankOf[send],
          rankOf[receive],
          events.comm[send],
          events.tag[send],
          events.bytes[send],
          events.type[send],
          flags[send] & Flag.NoCrc ? null : crc[send],
          comparable ? Number(crc[send] === crc[receive]) : null,
          send,
          receive,
          stack[send],
          stack[receive],
          time[send],
          time[receive],
        ];
      }
    },
  };
}
