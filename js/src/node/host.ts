// The files and streams of Node's process, for the commands.

import { randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join, resolve } from "node:path";
import { isatty } from "node:tty";
import { getSystemErrorMap, stripVTControlCharacters } from "node:util";
import type { Host } from "../commands.js";

const [STDIN, STDOUT, STDERR] = [0, 1, 2];
const CHUNK_SIZE = 1 << 16;

/** Gives a failure of `work` the form that a `Host` throws. */
function attempt<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    const { code, errno = 0, message } = error as NodeJS.ErrnoException;
    // Node's own words for this one are "illegal operation on a directory".
    const words = code === "EISDIR" ? "is a directory" : getSystemErrorMap().get(errno)?.[1];
    const reason = words?.replace(/^./, (first) => first.toUpperCase());
    // eslint-disable-next-line @typescript-eslint/only-throw-error -- Rust reads it.
    throw code === "EPIPE" ? code : reason ? `${reason} (os error ${String(-errno)})` : message;
  }
}

/** Repeats a read or a write until it is ready: a stream may have been left non-blocking. */
function blocking(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "EOF") {
        return 0;
      } else if (code !== "EAGAIN") {
        throw error;
      }
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

function readAll(file: number, most: number): Uint8Array {
  const [chunks, chunk] = [[] as Buffer[], Buffer.alloc(CHUNK_SIZE)];
  for (let left = most, count = 1; left > 0 && count > 0; left -= count) {
    count = blocking(() => fs.readSync(file, chunk, 0, Math.min(left, CHUNK_SIZE), null));
    chunks.push(Buffer.from(chunk.subarray(0, count)));
  }
  return Buffer.concat(chunks);
}

function writeAll(file: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length; ) {
    done += blocking(() => fs.writeSync(file, bytes, done));
  }
}

function withFile<T>(file: number, work: (file: number) => T): T {
  try {
    return work(file);
  } finally {
    fs.closeSync(file);
  }
}

/** Replaces a file's contents, wholly or not at all. */
function replace(path: string, contents: Uint8Array, isPrivate: boolean): void {
  const old = fs.statSync(path, { throwIfNoEntry: false });
  if (old && !old.isFile()) {
    // A rename would put a file in the place of a device or a pipe.
    fs.writeFileSync(path, contents);
    return;
  }
  // Write through a symbolic link, not over it.
  const target = old ? fs.realpathSync(path) : resolve(path);
  const temporary = join(dirname(target), `.tmp${randomUUID()}`);
  try {
    withFile(fs.openSync(temporary, "wx", isPrivate ? 0o600 : 0o666), (file) => {
      if (old) {
        fs.fchmodSync(file, old.mode);
      }
      writeAll(file, contents);
      fs.fsyncSync(file);
    });
    fs.renameSync(temporary, target);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}

function hasColours(): boolean {
  const { NO_COLOR, CLICOLOR_FORCE, TERM } = process.env;
  return !NO_COLOR && (Boolean(CLICOLOR_FORCE) || (isatty(STDERR) && TERM !== "dumb"));
}

export const host: Host = {
  collects: false,
  collect: () => undefined,

  read: (path, most) =>
    attempt(() => (path === "-" ? readAll(STDIN, most) : withFile(fs.openSync(path, "r"), (file) => readAll(file, most)))),

  size(path) {
    try {
      return fs.statSync(path).size;
    } catch {
      return 0;
    }
  },

  write(path, contents, isPrivate) {
    attempt(() => {
      replace(path, contents, isPrivate);
    });
  },

  createFolder(path) {
    attempt(() => fs.mkdirSync(path, { recursive: true }));
  },

  print(bytes) {
    attempt(() => {
      writeAll(STDOUT, bytes);
    });
  },

  say(text) {
    try {
      writeAll(STDERR, Buffer.from(`${hasColours() ? text : stripVTControlCharacters(text)}\n`));
    } catch {
      // There is nowhere left to report that.
    }
  },
};
