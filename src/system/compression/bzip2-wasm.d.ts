declare module "bzip2-wasm" {
  export default class BZip2 {
    init(): Promise<void>;
    compress(data: Uint8Array, level: number, outputSize: number): Uint8Array;
  }
}
