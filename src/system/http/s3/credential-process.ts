// AWS credentials that a program prints, in the form that `credential_process` has.
import { remember } from "../../concurrency.ts";
import type { Context } from "../../context.ts";
import type { Events } from "../../events.ts";
import { runProgram } from "../../process/processes.ts";
import { withTerminal } from "../../process/terminal-turns.ts";
import { isJsonObject, type JsonObject } from "../../text/json.ts";
import type { AwsCredentials } from "./credentials.ts";

interface Lease {
  readonly credentials?: AwsCredentials;
  readonly renewAt: number;
}

/** The parts of a run open their own buckets, but share its events. */
const leasesOfRuns = new WeakMap<Events, Map<string, Promise<Lease>>>();

/** As in Nix, a failure is only a warning, since the bucket may be public. */
export async function credentialsFrom(
  command: string,
  context: Context,
): Promise<AwsCredentials | undefined> {
  const leases = leasesOfRuns.get(context.events) ?? new Map<string, Promise<Lease>>();
  leasesOfRuns.set(context.events, leases);
  const lease = (): Promise<Lease> => remember(leases, command, () => ask(command, context));
  const known = lease();
  if ((await known).renewAt <= Date.now() && leases.get(command) === known) leases.delete(command);
  return (await lease()).credentials;
}

async function ask(command: string, context: Context): Promise<Lease> {
  const { status, stdout, stderr } = await withTerminal("asking for AWS credentials", context, () =>
    runProgram("/bin/sh", ["-c", command], context),
  );
  const { AccessKeyId, SecretAccessKey, SessionToken, Expiration } = status === 0 ? parse(stdout) : {};
  if (typeof AccessKeyId !== "string" || typeof SecretAccessKey !== "string") {
    context.events.warn(
      `going on without the AWS profile's login: ${stderr.trim() || "its command printed no credentials"}`,
      "single sign-on and roles need version 2 of the program 'aws', and may need 'aws sso login'",
    );
    return { renewAt: Infinity };
  }
  const sessionToken = SessionToken ? String(SessionToken) : undefined;
  return {
    credentials: { accessKeyId: AccessKeyId, secretAccessKey: SecretAccessKey, sessionToken },
    // Halfway, so that they outlast the request that they sign.
    renewAt: (Date.now() + Date.parse(String(Expiration))) / 2 || Infinity,
  };
}

/** A parser's complaint would quote the secret. */
function parse(output: Buffer): JsonObject {
  try {
    const value = JSON.parse(output.toString());
    return isJsonObject(value) ? value : {};
  } catch {
    return {};
  }
}
