import type { Session } from "../session.ts";
import type { Agreement, Requests } from "./request.ts";
import { queries } from "./queries.ts";
import { additions } from "./additions.ts";
import { builds } from "./builds.ts";
import { buildTrace } from "./build-trace.ts";
import { gcAndVerify } from "./gc-and-verify.ts";

export function requestsOf(session: Session, agreement: Agreement): Requests {
  return {
    ...queries(session),
    ...additions(session),
    ...builds(session, agreement),
    ...buildTrace(session, agreement),
    ...gcAndVerify(session, agreement),
  };
}
