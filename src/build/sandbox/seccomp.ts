// Keeps builders from making what no archive can hold: set-id files and extended attributes. The calls fail with
// the errors that they give under Nix, so that a build takes the same turns.
import { constants } from "node:os";
import * as linux from "./system-calls.ts";

/** The numbers of system calls on one architecture. A 64-bit kernel also runs the programs of its 32-bit twin. */
interface Architecture {
  /** Its AUDIT_ARCH_ constant. */
  readonly id: number;
  /** chmod and fchmod, whose second argument is the mode. */
  readonly chmod: readonly number[];
  /** Its third argument is the mode. */
  readonly fchmodat: number;
  /** The first of the nine calls that set, get and list extended attributes. */
  readonly setxattr: number;
}

const architectures: Readonly<Record<string, Architecture>> = {
  x86_64: { id: 0xc000003e, chmod: [90, 91], fchmodat: 268, setxattr: 188 },
  i686: { id: 0x40000003, chmod: [15, 94], fchmodat: 306, setxattr: 226 },
  aarch64: { id: 0xc00000b7, chmod: [52], fchmodat: 53, setxattr: 5 },
  arm: { id: 0x40000028, chmod: [15, 94], fchmodat: 333, setxattr: 226 },
};

/** Newer calls have one number everywhere. getxattrat and listxattrat follow setxattrat. */
const [fchmodat2, setxattrat] = [452, 463];
/** The x32 ABI has the numbers of x86_64, with this bit set. */
const x32Bit = 0x40000000;
const setIdBits = 0o6000;

/** One instruction of classic BPF. A jump skips `ifTrue` or `ifFalse` instructions. */
type Instruction = readonly [code: number, ifTrue: number, ifFalse: number, operand: number];

/** Where the kernel shows a call to a filter. Of an argument, this is the lower half. */
const offsets = { number: 0, architecture: 4, argument: (index: number): number => 16 + 8 * index };

const load = (offset: number): Instruction => [0x20, 0, 0, offset];
const clear = (bits: number): Instruction => [0x54, 0, 0, ~bits >>> 0];
const allow: Instruction = [0x06, 0, 0, 0x7fff0000];
const fail = (errno: number): Instruction => [0x06, 0, 0, 0x50000 | errno];
const ifEquals = (value: number, body: Instruction[]): Instruction[] => [
  [0x15, 0, body.length, value],
  ...body,
];
const ifHasAny = (bits: number, body: Instruction[]): Instruction[] => [
  [0x45, 0, body.length, bits],
  ...body,
];

function refuseSetId(call: number, modeIndex: number): Instruction[] {
  const refusal = ifHasAny(setIdBits, [fail(constants.errno.EPERM)]);
  return ifEquals(call, [load(offsets.argument(modeIndex)), ...refusal, allow]);
}

function refuseAttributes(first: number, count: number): Instruction[] {
  const calls = Array.from({ length: count }, (_, index) => first + index);
  return calls.flatMap((call) => ifEquals(call, [fail(constants.errno.ENOTSUP)]));
}

function rulesOf({ id, chmod, fchmodat, setxattr }: Architecture): Instruction[] {
  return ifEquals(id, [
    load(offsets.number),
    clear(x32Bit),
    ...chmod.flatMap((call) => refuseSetId(call, 1)),
    ...[fchmodat, fchmodat2].flatMap((call) => refuseSetId(call, 2)),
    ...refuseAttributes(setxattr, 9),
    ...refuseAttributes(setxattrat, 3),
    allow,
  ]);
}

let isInstalled = false;

/** Puts the filter on this thread for good, and so on every child. The thread must have given up new privileges. */
export function filterSystemCalls(): void {
  if (isInstalled) return;
  const program = [load(offsets.architecture), ...Object.values(architectures).flatMap(rulesOf), allow];
  const code = Buffer.alloc(8 * program.length);
  program.forEach(([operation, ifTrue, ifFalse, operand], index) => {
    code.writeUInt16LE(operation, 8 * index);
    code.set([ifTrue, ifFalse], 8 * index + 2);
    code.writeUInt32LE(operand, 8 * index + 4);
  });
  linux.setSeccompFilter(code);
  isInstalled = true;
}
