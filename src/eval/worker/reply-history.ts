// The replies that a thread has had and that could have been others, such as the commit of a branch. Work that came
// after some may be left out by a thread that has had the same ones. Asking again just to check could download things.
import { digestOf } from "../cache/observations.ts";
import type { Request } from "../requests.ts";

export class ReplyHistory {
  /** Stands for all of them so far. */
  digest = "";
  private readonly digests = new Set([this.digest]);

  add(request: Request, reply: unknown): void {
    if (isPinned(request, reply)) return;
    this.digests.add((this.digest = digestOf([this.digest, request, reply]).slice(0, 32)));
  }

  beginsWith(digest: string): boolean {
    return this.digests.has(digest);
  }
}

/** Whether the reply is always the same, for as long as the store has what came of it. */
function isPinned({ name, args }: Request, reply: unknown): boolean {
  switch (name) {
    case "flush":
    case "closure":
    case "callBuiltin":
      return true;
    case "references":
      return reply !== null;
    case "fetchInput":
      return args[1] && Boolean(args[0].narHash);
    case "fetchFile":
    case "fetchTarball":
      return args[0].sha256 !== undefined;
    default:
      return false;
  }
}
