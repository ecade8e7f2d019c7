// Reads a `.wast` script. A list is an array, with its `text` and its `line`; any other token is a string.

const TOKEN = /\s+|;;[^\n]*|\(;|[()]|(?:"(?:[^"\\]|\\.)*"|[^\s()";])+/y;
const ESCAPES = { n: 10, r: 13, t: 9, '"': 34, "'": 39, "\\": 92 };

export function parse(script) {
  const open = [[]];
  let line = 1;
  for (let at = 0; at < script.length; ) {
    TOKEN.lastIndex = at;
    let [token] = TOKEN.exec(script);
    if (token === "(;") {
      token = script.slice(at, commentEnd(script, at));
    } else if (token === "(") {
      open.push(Object.assign([], { start: at, line }));
    } else if (token === ")") {
      const list = open.pop();
      open.at(-1).push(Object.assign(list, { text: script.slice(list.start, at + 1) }));
    } else if (!/^(\s|;;)/.test(token)) {
      open.at(-1).push(token);
    }
    line += token.split("\n").length - 1;
    at += token.length;
  }
  return open[0];
}

function commentEnd(script, start) {
  let depth = 0;
  for (const { 0: mark, index } of script.slice(start).matchAll(/\(;|;\)/g)) {
    depth += mark === "(;" ? 1 : -1;
    if (depth === 0) {
      return start + index + 2;
    }
  }
  throw new Error("a comment does not end");
}

/** The bytes of string literals, joined. */
export function bytesOf(...literals) {
  const pieces = literals.flatMap((literal) => [...literal.slice(1, -1).matchAll(/\\u\{(\w+)\}|\\([\da-f]{2})|\\(.)|./gisu)]);
  const bytes = pieces.flatMap(([plain, code, hex, letter]) => {
    if (hex || letter) {
      return hex ? parseInt(hex, 16) : ESCAPES[letter];
    }
    return [...new TextEncoder().encode(code ? String.fromCodePoint(parseInt(code, 16)) : plain)];
  });
  return Uint8Array.from(bytes);
}

export const stringOf = (literal) => new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytesOf(literal));
