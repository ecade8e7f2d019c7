// The forms in which a module can be given.

/** A module in the text or the binary format, or where to get one. A string is always its text. */
export type Source = string | ArrayBuffer | ArrayBufferView | URL | Response | PromiseLike<Response>;

export type Bytes = Uint8Array<ArrayBuffer>;

/** The same bytes, not a copy. */
export function view(bytes: ArrayBuffer | ArrayBufferView): Uint8Array {
  if (ArrayBuffer.isView(bytes)) {
    return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }
  if (!isArrayBuffer(bytes)) {
    throw new TypeError("expected an ArrayBuffer or a typed array");
  }
  return new Uint8Array(bytes);
}

/** `instanceof` would miss one from another frame, or from the sandbox of a test runner. */
function isArrayBuffer(value: unknown): value is ArrayBuffer {
  return Object.prototype.toString.call(value) === "[object ArrayBuffer]";
}

/** A module's bytes. A buffer is copied at once, so the caller may go on to change it. */
export async function read(source: Source): Promise<Bytes> {
  if (typeof source === "string") {
    return new TextEncoder().encode(source);
  }
  if (ArrayBuffer.isView(source) || isArrayBuffer(source)) {
    return view(source).slice();
  }
  const opened: unknown = await (source instanceof URL ? open(source) : source);
  if (ArrayBuffer.isView(opened)) {
    return view(opened).slice();
  }
  if (!(opened instanceof Response)) {
    throw new TypeError("a module is a string of text, bytes, a URL or a Response");
  }
  return new Uint8Array(await successful(opened).arrayBuffer());
}

/** Starts to fetch a URL, or reads it if it is a file. */
export async function open(url: URL): Promise<Response | Uint8Array> {
  if (url.protocol !== "file:") {
    return successful(await fetch(url));
  }
  // Not a literal, so that no bundler looks for it.
  const name = ["node", "fs/promises"].join(":");
  const fs = (await import(/* @vite-ignore */ /* webpackIgnore: true */ name)) as {
    readFile(url: URL): Promise<Uint8Array>;
  };
  return fs.readFile(url);
}

function successful(response: Response): Response {
  if (!response.ok) {
    throw new TypeError(`cannot fetch ${response.url || "the module"}: status ${String(response.status)}`);
  }
  return response;
}

export function isBinary(bytes: Uint8Array): boolean {
  return [0x00, 0x61, 0x73, 0x6d].every((byte, at) => bytes[at] === byte);
}
