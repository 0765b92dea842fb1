/** A failure that the user can act on. The message names the file or flag and the cause; no stack trace is shown. */
export class CollfindError extends Error {
  override readonly name = 'CollfindError';

  constructor(
    /** Stable, for programs to test: `NOT_A_TRACE`, `NO_MPI` and so on. */
    readonly code: string,
    message: string,
    /** What to do about it. */
    readonly suggestions: string[] = [],
  ) {
    super(message);
  }
}
