import { getSystemErrorMap } from 'node:util';

/** "permission denied", without the code, system call and path that Node puts around it. */
export function systemCause(error: unknown): string {
  const { errno, message } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno ?? 0)?.[1] ?? message;
}
