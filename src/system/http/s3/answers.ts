// What S3 says in its answers.
import type { Refusal } from "../types.ts";

/** The text of the first element of a name. */
export function elementOf(xml: string, name: string): string | undefined {
  return new RegExp(`<${name}>([^<]*)</${name}>`).exec(xml)?.[1];
}

/** The bucket's own region, if the answer tells it. */
export function regionIn({ headers, body }: Pick<Refusal, "headers" | "body">): string | undefined {
  return /^[a-z\d-]+$/.exec(headers["x-amz-bucket-region"] ?? elementOf(body, "Region") ?? "")?.[0];
}
