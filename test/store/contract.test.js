import { openStore } from "../../src/store/open.ts";
import { describeStoreContract } from "./contract.js";

describeStoreContract("the local store", (scratch) => openStore(undefined, scratch.context()));
describeStoreContract("a store under a root", (scratch) =>
  openStore(
    scratch.path("root"),
    scratch.context({ "sync-before-registering": true, "auto-optimise-store": true }),
  ),
);
describeStoreContract("dummy://", (scratch) => openStore("dummy://", scratch.context()));
