// Records the demo as fixtures/traces/format-N.db, with this machine's name and directories taken out. Build first.
import { existsSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { FORMAT_VERSION } from '../dist/schema/upgrades.js';
import { createTrace } from '../dist/src/store/create.js';
import { openTrace } from '../dist/src/store/open.js';
import { DEMO_TRACE, recordDemo } from './demo-job.js';
import { root, say, stop } from './shell.js';

const stored = `fixtures/traces/format-${FORMAT_VERSION}.db`;
if (existsSync(join(root, stored))) stop(`${stored} exists, and a stored trace is never replaced.`);
if (!recordDemo()) stop('The demo could not be recorded.');

const trace = openTrace(join(root, DEMO_TRACE));
const { ranks, frames } = trace.tables;
const writer = createTrace(join(root, stored));
for (const rank of ranks.keys()) {
  for (const events of trace.chunks(rank)) writer.append(rank, events, events.kind.length);
}
writer.finish({
  ...trace.tables,
  ranks: ranks.map((rank) => ({ ...rank, host: 'node' })),
  frames: frames.map((frame) => ({
    ...frame,
    module: basename(frame.module),
    file: frame.file && relative(root, frame.file),
  })),
});
trace.close();
say(`Wrote ${stored}.`);
