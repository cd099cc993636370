// Calls into a C library. Functions and structures are declared as in its header, and koffi lays them out.
import { loadKoffi } from "../../process/libc.ts";
import type { Codec } from "./codec.ts";

export interface Library {
  /** Calls a quick function in place. */
  call<Result = number>(prototype: string, ...args: unknown[]): Result;
  /** Calls a function on another thread. */
  run(prototype: string, ...args: unknown[]): Promise<number>;
}

/** The first of the files that loads. */
export function openLibrary(files: readonly string[]): Library | undefined {
  const koffi = loadKoffi();
  for (const file of files) {
    let handle: ReturnType<typeof koffi.load>;
    try {
      // Node 22 exports the functions of its own zstd, which the system's would call in place of its own.
      handle = koffi.load(file, { deep: true });
    } catch {
      continue;
    }
    const functions = new Map<string, ReturnType<typeof handle.func>>();
    const lookUp = (prototype: string): ReturnType<typeof handle.func> =>
      functions.get(prototype) ?? functions.set(prototype, handle.func(prototype)).get(prototype)!;
    return {
      call: (prototype, ...args) => lookUp(prototype)(...args),
      run: (prototype, ...args) =>
        new Promise((resolve, reject) =>
          lookUp(prototype).async(...args, (error: unknown, result: number) =>
            error ? reject(error) : resolve(result),
          ),
        ),
    };
  }
  return undefined;
}

/** A C structure that stays at one address, since a library may keep a pointer to it. */
export interface Structure<Field extends string> {
  readonly memory: Buffer;
  /** Bytes are stored as their address, so the caller keeps them alive. */
  set(values: Partial<Record<Field, number | Uint8Array>>): void;
  /** For a count, which is always less than 4 GiB here. */
  get(field: Field): number;
}

/** Declares a structure by its first fields, and gives a function that makes one. All else in it is zero. */
export function declareStructure<Field extends string>(
  fields: Record<Field, string>,
): () => Structure<Field> {
  const koffi = loadKoffi();
  const members = Object.entries(koffi.struct(fields).members!);
  const layout = new Map(members.map(([name, { offset, type }]) => [name, { offset, size: type.size }]));
  const scalar = (value: number | Uint8Array): bigint =>
    typeof value === "number" ? BigInt(value) : value.length === 0 ? 0n : koffi.address(value);
  return () => {
    // It has room for the largest, and is too large for V8's own heap, where it could move.
    const memory = Buffer.alloc(256);
    // `koffi.encode` would double the time that a small zstd file takes. koffi runs only on little-endian machines.
    return {
      memory,
      set(values) {
        for (const field in values) {
          const { offset, size } = layout.get(field)!;
          if (size === 8) memory.writeBigUInt64LE(scalar(values[field]!), offset);
          else memory.writeUInt32LE(Number(scalar(values[field]!)), offset);
        }
      },
      get: (field) => memory.readUInt32LE(layout.get(field)!.offset),
    };
  };
}

/** Steps an `lzma_stream` or a `bz_stream`. `run` calls the library, and says whether the data has ended. */
export function streamStepper(
  stream: Structure<"next_in" | "avail_in" | "next_out" | "avail_out">,
  run: (last: boolean) => Promise<boolean>,
): Codec["step"] {
  return async (input, output, last) => {
    stream.set({ next_in: input, avail_in: input.length, next_out: output, avail_out: output.length });
    const complete = await run(last);
    const consumed = input.length - stream.get("avail_in");
    return { consumed, produced: output.length - stream.get("avail_out"), complete };
  };
}
