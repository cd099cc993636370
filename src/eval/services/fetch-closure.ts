// `builtins.fetchClosure`: a closure from a binary cache, with no derivation and no substituter.
import { retain } from "../../fetch/retain.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { copyClosure } from "../../store/copy.ts";
import { isContentAddressed } from "../../formats/signature.ts";
import { makeContentAddressed } from "../../store/files/make-content-addressed.ts";
import { openStore } from "../../store/open.ts";
import { requirePathInfo, type Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import type { ClosureRequest } from "../requests.ts";

export async function fetchClosure(
  request: ClosureRequest,
  store: Store,
  context: Context,
): Promise<StorePath> {
  const { fromStore, fromPath, toPath, inputAddressed } = request;
  if (
    !/^(https?|file):\/\/[^?]*$/.test(fromStore) ||
    (fromStore.startsWith("file:") && !context.env._NIX_IN_TEST)
  ) {
    throw new FirnError(
      "invalid-store",
      `'fetchClosure' needs an http or https URL without parameters, not '${fromStore}'`,
    );
  }
  const path = toPath ?? fromPath;
  if (toPath === null || !(await retain(store, path))) {
    const source = await openStore(fromStore, context);
    try {
      if (toPath === undefined) await copyClosure(source, store, [fromPath], context);
      else await rewrite(source, store, fromPath, toPath);
    } finally {
      await source.close();
    }
  }

  const isInputAddressed = !isContentAddressed(store.directory, await requirePathInfo(store, path));
  if (isInputAddressed === inputAddressed) return path;
  const printed = store.directory.print(path);
  throw isInputAddressed
    ? new FirnError(
        "evaluation-error",
        `'${printed}' is input-addressed, but 'fetchClosure' expected it to be content-addressed`,
        {
          hint: toPath
            ? "set 'toPath' to \"\" to learn the right path"
            : "add 'inputAddressed = true;' and trust the cache's key",
        },
      )
    : new FirnError("evaluation-error", `'${printed}' is not input-addressed, but 'inputAddressed' is true`, {
        hint: "remove 'inputAddressed'",
      });
}

async function rewrite(
  source: Store,
  store: Store,
  fromPath: StorePath,
  toPath: StorePath | null,
): Promise<void> {
  const actual = (await makeContentAddressed(source, store, [fromPath])).get(fromPath)!;
  if (actual === toPath) return;
  const print = (path: StorePath): string => `'${store.directory.print(path)}'`;
  const expectation = toPath ? `, but ${print(toPath)} was expected` : "";
  throw new FirnError(
    "evaluation-error",
    `rewriting ${print(fromPath)} to content-addressed form gave ${print(actual)}${expectation}`,
    {
      hint: "if that is the right closure, use this path as 'toPath'",
    },
  );
}
