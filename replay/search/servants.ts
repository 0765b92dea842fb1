import type { EventIndex } from '../../schema/units.js';
import { isSend, mergeTimelines, type Slab } from '../slab/slab.js';
import type { Strand } from '../slab/strands.js';
import { entry } from '../util/lists.js';
import type { Series } from './series.js';

const NOTES = {
  header: 'Small messages announce the size or place of the pieces. Every rank must know these before the call.',
  ping: 'Pings say when a rank is ready or done. The collective needs none.',
};

/** Size headers and ready pings: messages that are no collective of their own, but part of the one that they serve. */
export class Servants {
  private readonly ofMessage = new Map<EventIndex, EventIndex[]>();
  private readonly servedBy = new Map<EventIndex, EventIndex>();
  private readonly serving = new Set<number>();
  private readonly notesOf = new Map<number, Set<string>>();

  constructor(private readonly slab: Slab) {}

  /** Both messages go by their send. */
  add(servant: EventIndex, served: EventIndex, role: keyof typeof NOTES): void {
    if (this.servedBy.has(servant)) return;
    this.servedBy.set(servant, served);
    entry(this.ofMessage, served, (): EventIndex[] => []).push(servant);
    this.serving.add(this.slab.strandOf[servant]);
    entry(this.notesOf, this.slab.strandOf[served], () => new Set<string>()).add(NOTES[role]);
  }

  /** Undefined for a header that announces nothing. */
  messageServedBy(servant: EventIndex): EventIndex | undefined {
    return this.servedBy.get(servant);
  }

  isServant({ id }: Strand): boolean {
    return this.serving.has(id);
  }

  isServed({ id }: Strand): boolean {
    return this.notesOf.has(id);
  }

  /** Adds to each instance the messages that serve it. */
  join(series: Series): void {
    const { slab, ofMessage } = this;
    if (ofMessage.size === 0) return;
    const strands = new Set<number>();
    for (const instance of series.instances) {
      const sends = [...instance.timeline].filter((event) => isSend(slab, event) && ofMessage.has(event));
      if (sends.length === 0) continue;
      // A ping may serve a header, so the list grows while it is walked.
      const ends: EventIndex[] = [];
      for (const send of sends) {
        strands.add(slab.strandOf[send]);
        for (const servant of ofMessage.get(send) ?? []) {
          sends.push(servant);
          ends.push(servant, slab.partner[servant]);
        }
        ofMessage.delete(send);
      }
      instance.timeline = mergeTimelines(slab, [instance.timeline, Uint32Array.from(ends)]);
    }
    series.notes = [...new Set([...strands].flatMap((id) => [...(this.notesOf.get(id) ?? [])]))];
  }
}
