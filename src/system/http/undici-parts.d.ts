// The parts of undici that are imported one by one: its main module also loads fetch, WebSocket and
// mocks, which takes 90 ms. The bundle holds them, so another version of undici cannot move them.

declare module "undici/lib/dispatcher/agent.js" {
  export { Agent as default } from "undici";
}

declare module "undici/lib/api/api-request.js" {
  import type { Dispatcher } from "undici";
  export default function request(
    this: Dispatcher,
    options: Dispatcher.RequestOptions,
  ): Promise<Dispatcher.ResponseData>;
}
