// AWS credentials from variables and profile files. No metadata service is ever asked.
import type { Context } from "../../context.ts";
import { FirnError } from "../../errors.ts";
import { readOptionalText } from "../../files/whole-file.ts";
import { splitLines } from "../../files/text-file.ts";
import { shellQuote, shellSplit } from "../../text/shell-quoting.ts";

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
  /** A bundle of certificates to trust. */
  readonly authorities?: string;
}

const exportCommand = "aws configure export-credentials --format process";

/** As for AWS's own tools, a profile that is asked for by name wins over the variables. */
export function loadAwsProfile(requested: string | undefined, { env, directories }: Context): AwsProfile {
  const name = requested ?? (env.AWS_PROFILE || "default");
  const expand = (path: string): string => path.replace(/^~(?=\/)/, () => directories.home);
  const configFile = expand(env.AWS_CONFIG_FILE || "~/.aws/config");
  const credentialsFile = expand(env.AWS_SHARED_CREDENTIALS_FILE || "~/.aws/credentials");
  const config = new Map([
    ...(name === "default" ? readSection(configFile, name) : []),
    ...readSection(configFile, `profile ${name}`),
  ]);
  const secrets = readSection(credentialsFile, name);
  const profile = new Map([...config, ...secrets]);
  const bundle = env.AWS_CA_BUNDLE || profile.get("ca_bundle");
  const common = {
    region: env.AWS_REGION || env.AWS_DEFAULT_REGION || profile.get("region"),
    authorities: bundle && expand(bundle),
  };
  // A key and its token come from one file. That of the credentials file goes before a command, the other after.
  const first = credentialsIn((key) => secrets.get(key));
  const credentials = first ?? credentialsIn((key) => config.get(key));
  const command = commandOf(name, profile, first !== undefined);
  const hasOwn = credentials !== undefined || command !== undefined;
  if (hasOwn && requested && requested !== "default") return { command, credentials, ...common };
  const fromVariables = credentialsIn((key) => env[key.toUpperCase()]);
  if (fromVariables) return { credentials: fromVariables, ...common };
  if (env.AWS_WEB_IDENTITY_TOKEN_FILE) return { command: exportCommand, credentials, ...common };
  if (hasOwn || name === "default") return { command, credentials, ...common };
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
    const heading = /^\s*\[(.*?)\]/.exec(line)?.[1];
    if (heading !== undefined) section = shellSplit(heading).join(" ");
    const [, key, value] = /^\s*(\w+)\s*=\s*(.*?)(\s+[#;].*)?\s*$/.exec(line) ?? [];
    if (key && value && section === wanted) values.set(key.toLowerCase(), value);
  }
  return values;
}
