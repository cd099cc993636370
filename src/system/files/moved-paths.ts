/**
 * Where a file may be if a folder above it has become one of `folders`: each of those with each ending of
 * `path`, the longest ending first.
 */
export function placesAfterMove(path: string, folders: readonly string[]): string[] {
  const endings = [...path.matchAll(/\//g)].map(({ index }) => path.slice(index));
  return endings
    .flatMap((ending) => folders.map((folder) => folder + ending))
    .filter((place) => place !== path);
}
