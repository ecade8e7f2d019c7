import { LeakError, compile, infer, instantiate, vouch, writeSecret } from "ctwasm";

const log: (value: number) => void = vouch((value: number) => console.log(value));
const { instance } = await instantiate(fetch("module.wasm"), { host: { log } }, { requireUntrusted: true });
writeSecret(instance.exports.memory as WebAssembly.Memory, 0, new Uint8Array(32));
export const second: WebAssembly.Exports = (await instantiate(await compile("(module)"))).exports;

export const line: number | null = await infer(new ArrayBuffer(0), { secret: [["f", 0]] }).then(
  () => null,
  (error: unknown) => (error instanceof LeakError ? error.sources[0].source.line : null),
);

// @ts-expect-error -- There is no such option.
await instantiate("(module)", {}, { requireTrusted: true });
// @ts-expect-error -- A number is no module.
await compile(42);
