// AWS credentials from variables and profile files. No metadata service is ever asked.
import { join } from "node:path";
import type { Context } from "../context.ts";
import { FirnError } from "../errors.ts";
import { readOptionalText } from "../files/whole-file.ts";
import { splitLines } from "../files/text-file.ts";

export interface AwsCredentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

export interface AwsProfile {
  /** Without any, requests are anonymous. */
  readonly credentials?: AwsCredentials;
  readonly region?: string;
}

/** As for AWS's own tools, a profile that is asked for by name wins over the variables. */
export function loadAwsProfile(requested: string | undefined, { env, directories }: Context): AwsProfile {
  const name = requested ?? (env.AWS_PROFILE || "default");
  const configFile = env.AWS_CONFIG_FILE || join(directories.home, ".aws/config");
  const credentialsFile = env.AWS_SHARED_CREDENTIALS_FILE || join(directories.home, ".aws/credentials");
  const profile = new Map([
    ...readSection(configFile, name === "default" ? name : `profile ${name}`),
    ...readSection(credentialsFile, name),
  ]);
  const fromProfile = credentialsIn((key) => profile.get(key));
  const fromVariables = credentialsIn((key) => env[key.toUpperCase()]);
  const credentials = requested && requested !== "default" ? fromProfile : (fromVariables ?? fromProfile);
  if (!credentials && name !== "default") {
    throw new FirnError(
      "unauthorized",
      `the AWS profile '${name}' has no access key in '${credentialsFile}'`,
      {
        hint: "for SSO or a role, set the variables that 'aws configure export-credentials --format env' prints",
      },
    );
  }
  return { credentials, region: env.AWS_REGION || env.AWS_DEFAULT_REGION || profile.get("region") };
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
