/** The exit statuses of every command. */
export const Exit = {
  done: 0,
  /** A threshold failed, or no request got a response. */
  failed: 1,
  badInput: 2,
  /** A crash, or an output that could not be written. */
  broken: 3,
  interrupted: 130,
} as const;
