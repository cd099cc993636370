import { errnoOf } from "../../system/errors.ts";
import { systemCall } from "../../system/process/libc.ts";
import { type ByteString, bufferToBytes, bytesToBuffer } from "../../system/text/bytes.ts";

const pointer = "void *";
const llistxattr = systemCall<[Buffer, Buffer, number]>("llistxattr", [pointer, pointer, "size_t"]);
const lremovexattr = systemCall<[Buffer, Buffer]>("lremovexattr", [pointer, pointer]);

/** The system puts these on every file, and does not let them be removed. */
const imposed = ["security.csm", "security.selinux", "system.nfs4_acl"];
/** The longest list of names that Linux gives. */
const longestList = 64 * 1024;
let list: Buffer | undefined;

const cString = (text: string): Buffer => bytesToBuffer(`${text}\0` as ByteString);

/** The names of a file's extended attributes, which include its access control lists. Only Linux is asked. */
export function listExtendedAttributes(path: ByteString): string[] {
  if (process.platform !== "linux") return [];
  list ??= Buffer.alloc(longestList);
  try {
    const names = bufferToBytes(list.subarray(0, llistxattr(cString(path), list, list.length)));
    return names.split("\0").filter((name) => name !== "" && !imposed.includes(name));
  } catch (error) {
    if (errnoOf(error) === "ENOTSUP") return [];
    throw error;
  }
}

/** The file must be writable. */
export function removeExtendedAttribute(path: ByteString, name: string): void {
  lremovexattr(cString(path), cString(name));
}
