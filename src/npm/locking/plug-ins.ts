// Which package is a plug-in of which. npm has no field for that, so it is told from names and peers.
import type { NpmLock } from "../lock-format.ts";

export function isPlugInOf(host: NpmLock, other: NpmLock): boolean {
  if (other.hosts) return other.hosts.includes(host.package);
  return (hasPeer(other, host) && isNamedAfter(other, host)) || isCommandForPeerOf(other, host);
}

/** Whether a library, which has no program, is meant for this tool. */
export function pointsTo(library: NpmLock, tool: NpmLock): boolean {
  return (
    hasPeer(library, tool) ||
    hasPeer(tool, library) ||
    isNamedAfter(library, tool) ||
    isCommandForPeerOf(library, tool) ||
    (tool.together?.plugIns ?? []).includes(library.package)
  );
}

function isNamedAfter(plugIn: NpmLock, host: NpmLock): boolean {
  return plugIn.package.split(/[@/-]/).some((word) => word === host.mainProgram || word === host.package);
}

export function hasPeer(lock: NpmLock, other: NpmLock): boolean {
  return Object.hasOwn(lock.peers ?? {}, other.package);
}

/** As postcss-cli is for postcss, so that a plug-in of that is one of its own. */
function isCommandForPeerOf(plugIn: NpmLock, host: NpmLock): boolean {
  return Object.keys(plugIn.peers ?? {}).some(
    (peer) =>
      Object.hasOwn(host.peers ?? {}, peer) && (host.mainProgram === peer || host.package === `${peer}-cli`),
  );
}
