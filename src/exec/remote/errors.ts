import { BkError } from "../../base/diagnostic.ts";

/**
 * - `down`: the server cannot be reached, or does not let bk in. Further calls would fare no better.
 * - `refused`: it turned down this one request.
 * - `missing`: it does not have a blob or a result.
 * - `wrong`: what it sent cannot be right.
 */
export type Trouble = "down" | "refused" | "missing" | "wrong";

/** Its message follows "the remote cache at ADDRESS cannot be used: ", or the like. */
export class RemoteError extends BkError {
  constructor(
    readonly trouble: Trouble,
    message: string,
    details?: { notes?: readonly string[]; fix?: string },
  ) {
    super(message, details);
  }
}

export const isTrouble = (error: unknown, trouble: Trouble) =>
  error instanceof RemoteError && error.trouble === trouble;

export const CREDENTIALS_FIX =
  "give it credentials with --remote_header NAME=VALUE, or remote.headers in WORKSPACE.json";
export const AUTHORITY_FIX = "for a private authority, give its certificate with --tls_certificate FILE";
