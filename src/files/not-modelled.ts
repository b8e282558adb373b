/** Thrown by a reader to have the file stored as it is. The message completes "because …". */
export class NotModelled extends Error {
  /** Whether the file is damaged, and not merely of a kind that pcz does not model. */
  readonly isFault: boolean;

  constructor(reason: string, isFault = false) {
    super(reason);
    this.isFault = isFault;
  }
}

/** For a file that breaks its format's rules. A valid one is `unsupported`. */
export function corrupt(type: string, fault: string): NotModelled {
  return new NotModelled(`it is a corrupt ${type}: ${fault}`, true);
}

/** `what` is the subject of "… is not supported". */
export function unsupported(what: string): NotModelled {
  return new NotModelled(`${what} is not supported`);
}
