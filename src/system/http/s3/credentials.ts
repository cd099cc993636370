// AWS credentials from variables and profile files. No metadata service is ever asked.
import { join } from "node:path";
import type { Context } from "../../context.ts";
import { FirnError } from "../../errors.ts";
import { readOptionalText } from "../../files/whole-file.ts";
import { splitLines } from "../../files/text-file.ts";
import { shellQuote } from "../../text/shell-quoting.ts";

export interface AwsCredentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

export interface AwsProfile {
  /** A shell command that prints credentials. They go before those that are written down. */
  readonly command?: string;
  /** Without any, requests are anonymous. */
  readonly credentials?: AwsCredentials;
  readonly region?: string;
}

const exportCommand = "aws configure export-credentials --format process";

/** As for AWS's own tools, a profile that is asked for by name wins over the variables. */
export function loadAwsProfile(requested: string | undefined, { env, directories }: Context): AwsProfile {
  const name = requested ?? (env.AWS_PROFILE || "default");
  const configFile = env.AWS_CONFIG_FILE || join(directories.home, ".aws/config");
  const credentialsFile = env.AWS_SHARED_CREDENTIALS_FILE || join(directories.home, ".aws/credentials");
  const profile = new Map([
    ...(name === "default" ? readSection(configFile, name) : []),
    ...readSection(configFile, `profile ${name}`),
    ...readSection(credentialsFile, name),
  ]);
  const region = env.AWS_REGION || env.AWS_DEFAULT_REGION || profile.get("region");
  const credentials = credentialsIn((key) => profile.get(key));
  const command = commandOf(name, profile, credentials !== undefined);
  const hasOwn = credentials !== undefined || command !== undefined;
  const fromVariables = credentialsIn((key) => env[key.toUpperCase()]);
  const isPreferred = hasOwn && requested && requested !== "default";
  if (fromVariables && !isPreferred) return { credentials: fromVariables, region };
  if (hasOwn) return { command, credentials, region };
  if (name === "default") return { command: env.AWS_WEB_IDENTITY_TOKEN_FILE && exportCommand, region };
  throw new FirnError("unauthorized", `the AWS profile '${name}' has no access key in '${credentialsFile}'`, {
    hint: "check the profile's name, or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY",
  });
}

/** Single sign-on and roles are left to AWS's own program. */
function commandOf(name: string, profile: ReadonlyMap<string, string>, hasKey: boolean): string | undefined {
  if (["role_arn", "sso_account_id", "login_session"].some((key) => profile.has(key)))
    return `${exportCommand} --profile ${shellQuote(name)}`;
  return hasKey ? undefined : profile.get("credential_process");
}

function credentialsIn(lookUp: (key: string) => string | undefined): AwsCredentials | undefined {
  const [accessKeyId, secretAccessKey] = [lookUp("aws_access_key_id"), lookUp("aws_secret_access_key")];
  if (!accessKeyId || !secretAccessKey) return undefined;
  return { accessKeyId, secretAccessKey, sessionToken: lookUp("aws_session_token") || undefined };
}

function readSection(file: string, wanted: string): Map<string, string> {
  const values = new Map<string, string>();
  let section: string | undefined;
  for (const line of splitLines(readOptionalText(file, "the AWS profiles in"))) {
    section = /^\s*\[(.*?)\]/.exec(line)?.[1]?.trim().replace(/\s+/g, " ") ?? section;
    const [, key, value] = /^\s*(\w+)\s*=\s*(.*?)(\s+[#;].*)?\s*$/.exec(line) ?? [];
    if (key && value && section === wanted) values.set(key.toLowerCase(), value);
  }
  return values;
}
