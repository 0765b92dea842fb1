/** The threads or processes that share one replay. Every member runs the same code, and calls `exchange` in step. */
export interface Team {
  readonly index: number;
  readonly size: number;
  /** Whether all members are threads of one process. */
  readonly sharesMemory: boolean;
  /**
   * Hands `outgoing[i]` to member i, and returns what each member addressed to this one. It blocks until all have
   * called it. The caller gives up the outgoing buffers; each incoming one starts at a multiple of 8 bytes.
   * Between threads, a view of a SharedArrayBuffer is not copied.
   */
  exchange(outgoing: Uint8Array[]): Uint8Array[];
}

export const soloTeam: Team = { index: 0, size: 1, sharesMemory: true, exchange: (outgoing) => outgoing };
