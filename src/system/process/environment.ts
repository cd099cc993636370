/** A process's environment variables. */
export type Environment = Readonly<Record<string, string | undefined>>;

/** An environment as the kernel takes it: each variable that is set, as `NAME=VALUE`. */
export function assignmentsOf(env: Environment): string[] {
  return Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
}
