import { networkInterfaces } from "node:os";

/** Whether this machine has an address beside those of loopback and of the link, which is how Nix tells. */
export function isOnNetwork(): boolean {
  try {
    const addresses = Object.values(networkInterfaces()).flatMap((some) => some ?? []);
    return addresses.some(({ internal, address }) => !internal && !address.startsWith("fe80:"));
  } catch {
    // Some sandboxes do not tell.
    return true;
  }
}
