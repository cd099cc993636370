// The Linux calls and constants behind the sandbox. All are the same on x86-64 and arm64.
import { loadKoffi, systemCall } from "../../system/process/libc.ts";

const long = "unsigned long";

export const unshare = systemCall<[flags: number]>("unshare", ["int"]);
export const setns = systemCall<[fd: number, kind: number]>("setns", ["int", "int"]);
export const mount = systemCall<
  [source: string | null, target: string, type: string | null, flags: number, options: string | null]
>("mount", ["str", "str", "str", long, "str"]);
export const umount2 = systemCall<[target: string, flags: number]>("umount2", ["str", "int"]);
export const pivotRoot = systemCall<[newRoot: string, oldRoot: string]>("pivot_root", ["str", "str"]);
export const statvfs = systemCall<[path: string, result: Buffer]>("statvfs", ["str", "void *"]);
export const sethostname = systemCall<[name: string, length: number]>("sethostname", ["str", "size_t"]);
export const setdomainname = systemCall<[name: string, length: number]>("setdomainname", ["str", "size_t"]);
export const socket = systemCall<[family: number, type: number, protocol: 0]>("socket", [
  "int",
  "int",
  "int",
]);
export const ioctl = systemCall<[fd: number, request: number, data: Buffer]>("ioctl", [
  "int",
  long,
  "void *",
]);
export const personality = systemCall<[persona: number]>("personality", [long]);
export const prctl = systemCall<[number, number, number, 0, 0]>("prctl", ["int", long, long, long, long]);
const prctlWithData = systemCall<[number, number, BigUint64Array]>("prctl", ["int", long, "void *"]);

/** `code` is a program of classic BPF, with eight bytes to an instruction. */
export function setSeccompFilter(code: Buffer): void {
  const [PR_SET_SECCOMP, SECCOMP_MODE_FILTER] = [22, 2];
  prctlWithData(
    PR_SET_SECCOMP,
    SECCOMP_MODE_FILTER,
    BigUint64Array.of(BigInt(code.length / 8), loadKoffi().address(code)),
  );
}

export const CLONE_FS = 0x200;
export const CLONE_NEWNS = 0x20000;
export const CLONE_NEWUTS = 0x4000000;
export const CLONE_NEWIPC = 0x8000000;
export const CLONE_NEWPID = 0x20000000;
export const CLONE_NEWNET = 0x40000000;

export const MS_RDONLY = 1;
export const MS_NOSUID = 2;
export const MS_NODEV = 4;
export const MS_NOEXEC = 8;
export const MS_REMOUNT = 32;
export const MS_BIND = 0x1000;
export const MS_REC = 0x4000;
export const MNT_DETACH = 2;

export const AF_INET = 2;
export const SOCK_DGRAM = 2;
export const SIOCSIFFLAGS = 0x8914;
export const IFF_UP = 1;

export const PER_LINUX32 = 8;
export const ADDR_NO_RANDOMIZE = 0x40000;

export const PR_SET_NO_NEW_PRIVS = 38;
export const PR_CAP_AMBIENT = 47;
export const PR_CAP_AMBIENT_RAISE = 2;
export const PR_CAP_AMBIENT_CLEAR_ALL = 4;
export const CAP_SYS_ADMIN = 21;
