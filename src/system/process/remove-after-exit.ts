import { closeSync } from "node:fs";
import type { Environment } from "./environment.ts";
import { openPipe } from "./posix-spawn.ts";
import { finishProgram, startProgram } from "./processes.ts";

/** It runs in the background of a shell that ends at once, so that a program which Firn becomes has no child to wait for. */
const script = `
  pid=$1 folder=$2
  exec 3<&0
  {
    read -r nothing <&3
    sleep 0.1
    while [ -e "$folder" ] && kill -0 "$pid"; do sleep 1; done
    rm -rf "$folder" || { find "$folder" -type d -exec chmod u+rwx {} ';'; rm -rf "$folder"; }
  } &`;

/**
 * Has a folder removed soon after this process has ended, whichever program it has become and however it ends.
 * Gives a descriptor: the folder also stays for as long as any process holds that open.
 */
export async function removeAfterExit(folder: string, { PATH = "" }: Environment): Promise<number> {
  const { reader, writer } = openPipe();
  const parent = { cwd: "/", env: { PATH: `${PATH}:/usr/bin:/bin` } };
  const args = ["-c", script, "firn-clean-up", String(process.pid), folder];
  const starter = startProgram("/bin/sh", args, parent, {
    stdio: [reader, "ignore", "ignore"],
    detached: true,
  });
  await finishProgram(starter, parent).finally(() => closeSync(reader));
  return writer;
}
