// Reads the options of `infer` as the command line spells them, which is how its advice does.

import type { InferOptions, Parameter } from "../src/index.js";

const SWITCHES = new Map([
  ["--assume-constant-data", "assumeConstantData"],
  ["--assume-private-stack", "assumePrivateStack"],
  ["--static", "static"],
]);

/** The flags that take a value and can be repeated: their option, and how a value is read. */
const LISTS = new Map<string, [keyof InferOptions, (word: string) => unknown]>([
  ["--secret", ["secret", parameter]],
  ["--public", ["public", parameter]],
  ["--public-data", ["publicData", parameter]],
  ["--public-memory", ["publicMemory", Number]],
  ["--declassify", ["declassify", String]],
  ["--export", ["exports", String]],
]);

export function inferOptions(text: string): InferOptions {
  const options: Record<string, true | unknown[]> = {};
  for (const words of text.split(/(?<=^|\s)(?=--)/).filter((part) => part.trim() !== "")) {
    const [, flag = "", given = ""] = /^([^\s=]*)[\s=]*(.*)$/s.exec(words.trim()) ?? [];
    const value = given || (flag === "--public-memory" ? "0" : "");
    const [name, list] = [SWITCHES.get(flag), LISTS.get(flag)];
    if (name !== undefined && value === "") {
      options[name] = true;
    } else if (list !== undefined && value !== "") {
      const [key, read] = list;
      options[key] = [...((options[key] ?? []) as unknown[]), read(value)];
    } else {
      throw new Error(`the options are ${[...LISTS.keys()].join(", ")} with a value, and ${[...SWITCHES.keys()].join(", ")} without`);
    }
  }
  return options;
}

function parameter(word: string): Parameter {
  const [, func, number] = /^(.*):(\d+)$/.exec(word) ?? [];
  if (func === undefined) {
    throw new Error("a parameter is a function, a colon and the parameter's number, from 0");
  }
  return [func, Number(number)];
}
