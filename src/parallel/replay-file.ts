import type { Findings } from '../../replay/findings.js';
import { replay } from '../../replay/index.js';
import type { Team } from '../../replay/team.js';
import { openTrace } from '../store/open.js';

/** One member's part in the replay of a trace file. Each member reads its own share. */
export default function replayFile(path: string, team: Team, onProgress?: (share: number) => void): Findings | null {
  const trace = openTrace(path);
  try {
    return replay({ tables: trace.tables, load: (first, end) => trace.load(first, end), onProgress }, team);
  } finally {
    trace.close();
  }
}
