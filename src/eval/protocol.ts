// The messages between the main thread and the evaluation thread.
import type { MessagePort } from "node:worker_threads";
import type { ContentMethod } from "../formats/content-address.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { ByteString } from "../system/text/bytes.ts";
import type { Context } from "../system/context.ts";
import type { ErrorRecord } from "../system/errors.ts";
import type { FirnEvent } from "../system/events.ts";
import type { Observation } from "./cache/observations.ts";
import type { StoreBuiltin } from "./options.ts";
import type { Question } from "./questions.ts";
import type { Operation } from "./terms.ts";
import type { Request } from "./requests.ts";

/** What the thread is started with. */
export interface Setup extends Pick<Context, "settings" | "directories" | "env" | "cwd"> {
  readonly storeDirectory: string;
  /** Absent if the store has no files on this machine. */
  readonly physicalDirectory?: string;
  readonly stateDirectory?: string;
  readonly searchPath: readonly string[];
  readonly readOnly: boolean;
  readonly provisionalPaths: boolean;
  readonly builtins: readonly Omit<StoreBuiltin, "call">[];
  readonly tuneEngine: boolean;
  /** Whether files that are compiled here are added to the cache of them. */
  readonly keepCompiled: boolean;
  /** Whether to report what evaluation observes. */
  readonly observe: boolean;
  /** Whether the derivations that it makes are kept, which takes a digest of the replies before each. */
  readonly logDerivations: boolean;
  /** Carries the replies to requests, which the thread reads without its event loop. */
  readonly replies: MessagePort;
  /** Shared counters, indexed by `Counter`. */
  readonly counters: Int32Array;
}

export const Counter = { replies: 0, unwrittenBatches: 1 } as const;

/** A term whose value the thread remembers under `id`. Once it has been sent, the id alone stands for it. */
export interface Definition {
  readonly id: number;
  readonly operation: Operation;
  readonly operands: readonly number[];
}

export interface Inquiry {
  /** Each comes after its operands. */
  readonly definitions: readonly Definition[];
  /** Ids that no handle refers to any more. */
  readonly released: readonly number[];
  readonly subject: number;
  readonly question: Question;
  /** Derivations of earlier evaluations. If the first inquiry has no such list, calls get no lineages. */
  readonly remembered?: readonly Remembered[];
}

/** A derivation under the key of its lineage. Only the evaluation thread reads the text. */
export type Remembered = readonly [key: string, text: string];

/** Bounds the time that a log takes to read and to check. An answer that has used it is checked as long again. */
export const mostLogged = { derivations: 10_000, observations: 5000 } as const;

export interface DerivationReport {
  /** Each was made `after` so many of the answer's observations. */
  readonly made: readonly { readonly after: number; readonly remembered?: Remembered }[];
  readonly recalled: readonly StorePath[];
}

export interface Answer {
  readonly outcome: Outcome;
  readonly observations: readonly Observation[];
  readonly derivations?: DerivationReport;
}

export type Outcome<T = unknown> = { readonly value: T } | { readonly error: ErrorRecord };

/** A store object whose path the thread has computed, for the main thread to write. */
export type Addition = {
  readonly path: StorePath;
  readonly references: readonly StorePath[];
} & (
  | { readonly kind: "text"; readonly text: ByteString }
  | {
      readonly kind: "files";
      /** A path on this machine. */
      readonly root: ByteString;
      /** The entries to take, as suffixes of `root`. All, unless given. */
      readonly entries?: ReadonlySet<string>;
      readonly method: ContentMethod;
    }
);

export type ThreadMessage =
  | { readonly type: "event"; readonly event: FirnEvent }
  | { readonly type: "progress"; readonly done: number; readonly total: number }
  | { readonly type: "additions"; readonly additions: readonly Addition[] }
  | { readonly type: "request"; readonly request: Request }
  | ({ readonly type: "outcome" } & Answer);
