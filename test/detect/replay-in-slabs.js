// Work for a team: replays a trace with slabs of a chosen size, and counts the rounds in which they were dealt.
import { replay } from '../../dist/replay/index.js';
import { openTrace } from '../../dist/src/store/open.js';

const loaded = (trace, first, end) => ({ events: trace.load(first, end) });

export default function replayInSlabs({ path, shareOf = loaded, ...options }, team) {
  const trace = openTrace(path);
  let rounds = -1;
  const open = (first, end) => shareOf(trace, first, end);
  const findings = replay({ tables: trace.tables, open, ...options, onProgress: () => rounds++ }, team);
  trace.close();
  return { findings, rounds };
}
