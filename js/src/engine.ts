// Which proposals this engine has, of those that can be lowered.

const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];

/** Each section is its id and its contents. */
function accepts(...sections: [number, number[]][]): boolean {
  const bytes = sections.flatMap(([id, contents]) => [id, contents.length, ...contents]);
  return WebAssembly.validate(new Uint8Array([...HEADER, ...bytes]));
}

/** `(func unreachable i64.mul_wide_u drop drop)` */
export function hasWideArithmetic(): boolean {
  return accepts([1, [1, 0x60, 0, 0]], [3, [1, 0]], [10, [1, 7, 0, 0x00, 0xfc, 22, 0x1a, 0x1a, 0x0b]]);
}

/** `(memory 0) (memory 0)` */
export function hasMultiMemory(): boolean {
  return accepts([5, [2, 0, 0, 0, 0]]);
}

/** `(global i32 (i32.add (i32.const 0) (i32.const 0)))` */
export function hasExtendedConst(): boolean {
  return accepts([6, [1, 0x7f, 0, 0x41, 0, 0x41, 0, 0x6a, 0x0b]]);
}
