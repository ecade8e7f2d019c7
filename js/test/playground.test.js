// Drives each part of the playground in Chromium. With CTWASM_SCREENSHOTS, it leaves pictures in that folder.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { join } from "node:path";
import { after, test } from "node:test";
import { launch, visit } from "./support/browser.js";
import { compiledC, inRepository, project } from "./support/project.js";

const command = [join(project, "node_modules/.bin/ctwasm"), "playground", "--port", "0"];
const server = spawn(process.execPath, command, { stdio: ["ignore", "pipe", "inherit"] });
after(() => server.kill());
const [url] = /http:\S+/.exec(await once(server.stdout, "data"));
const browser = await launch();
after(() => browser.close());

/** A test of a fresh page, which may ask no other host for anything and raise no error. */
function scenario(name, steps, options) {
  test(name, async () => {
    const { page, requests, errors } = await visit(browser, url, { viewport: { width: 1280, height: 640 }, ...options });
    await says(page, "#verdict", /Line 8/);
    await steps(page, requests);
    assert.deepEqual([errors, requests.filter((request) => !request.startsWith(url))], [[], []]);
    await page.context().close();
  });
}

const says = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
const choose = (page, label) => page.getByLabel("Example").selectOption({ label });
const tab = (page, name) => page.getByRole("tab", { name }).click();
const press = (page, name) => page.getByRole("button", { name, exact: true }).click();

async function enter(page, text) {
  await page.locator(".cm-content").focus();
  await page.keyboard.press("ControlOrMeta+a");
  await page.keyboard.insertText(text);
}

async function screenshot(page, name) {
  if (process.env.CTWASM_SCREENSHOTS) {
    await page.screenshot({ path: join(process.env.CTWASM_SCREENSHOTS, `${name}.png`) });
  }
}

scenario("an error shows at its place as it is typed, and goes when it is mended", async (page) => {
  assert.deepEqual(await page.locator(".cm-lintRange-error").allTextContents(), ["if"]);
  await screenshot(page, "error");
  await enter(page, "(module (;𝒌;) (func (param s32) (result i32) (local.get 0)");
  await page.keyboard.type(" i32.ad))");
  await says(page, ".cm-lintRange-error", /^i32\.ad$/);
  await press(page, "Line 1");
  await page.keyboard.type("i32.declassify i32.const 1 ");
  await page.keyboard.press("End");
  await page.keyboard.press("ArrowLeft");
  await page.keyboard.press("ArrowLeft");
  await page.keyboard.type("d");
  await says(page, "#verdict", "Valid: 1 function, 1 trusted, 1 declassification");
  assert.equal(await page.locator(".cm-lintRange").count(), 0);
});

scenario("every example loads, and only the leaky one is refused", async (page) => {
  const labels = await page.locator("#example option:enabled").allTextContents();
  for (const label of labels.slice(1)) {
    await choose(page, label);
    await says(page, "#verdict", /^Valid/);
    await choose(page, labels[0]);
    await says(page, "#verdict", /Line 8/);
  }
  assert.ok(labels.includes("sample:nacl"));
});

scenario("an export runs, and a wrong field or a trap is explained", async (page) => {
  await choose(page, "sample:sha256");
  await says(page, "#verdict", /^Valid/);
  await press(page, "Run");
  await says(page, "#run-output", createHash("sha256").update("abc").digest("hex"));
  await screenshot(page, "run");
  for (const [args, message] of [
    ["1, 2", "expected an argument for each"],
    ["1, 2, x", "argument 3 is not a valid i32"],
    ["65536, 0xfffffff0, 3", /^trap: .*out of bounds/],
  ]) {
    await page.getByLabel("Arguments").fill(args);
    await press(page, "Run");
    await says(page, "#run-output", message);
  }
});

scenario("an endless run leaves the editor working, and can be stopped", async (page) => {
  const functions = '(func (export "spin") (loop (br 0))) (func (export "one") (result i64) (i64.const 1))';
  await enter(page, `(module ${functions})`);
  await says(page, "#verdict", "2 functions");
  await page.getByLabel("Arguments").clear();
  await page.getByLabel("Write to memory").clear();
  await press(page, "Run");
  await enter(page, `(module ${functions} (func))`);
  await says(page, "#verdict", "3 functions");
  await says(page, "#status", "Working");
  await press(page, "Stop");
  await says(page, "#run-output", "Stopped");

  await press(page, "Run");
  await says(page, "#status", "Working");
  await page.keyboard.press("Escape");
  await says(page, "#run-output", "Stopped");
  await page.getByLabel("Export").selectOption("one");
  await press(page, "Run");
  await says(page, "#run-output", "i64 1");
});

async function drop(page, name, bytes) {
  const dataTransfer = await page.evaluateHandle(([name, bytes]) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([Uint8Array.from(bytes)], name));
    return transfer;
  }, [name, [...bytes]]);
  await page.dispatchEvent(".cm-content", "drop", { dataTransfer });
}

scenario("a dropped module gets its interface, and opens with its labels", async (page) => {
  await drop(page, "chacha20.wasm", compiledC("chacha20"));
  await says(page, "#infer-output", /No leak.*\(memory secret .*chacha20_xor\(func untrusted/s);
  await press(page, "Open in the editor");
  await says(page, "#verdict", /^Valid.* 0 trusted/);
  await screenshot(page, "interface");
  await drop(page, "notes.zip", Buffer.from("PK\x03\x04"));
  await says(page, "#infer-output", "a ZIP archive");
});

scenario("a chosen module that leaks shows each chain, down to its line of C", async (page) => {
  await tab(page, "Infer");
  await page.locator("#infer-file").setInputFiles(inRepository("c-samples/wasm/aes_table.O2.wasm"));
  await says(page, ".leak li:last-child", /address.*aes_table\.c:\d+/);
  await screenshot(page, "leaks");

  await enter(page, '(module (func (export "f") (param i32) (if (local.get 0) (then))))');
  await page.locator("#infer-module").selectOption({ index: 0 });
  await press(page, "Infer");
  await says(page, "#infer-output", "No leak");
  await page.locator("#infer-options").fill("--secret f:0");
  await press(page, "Infer");
  await says(page, "#infer-output", "1 leak, from 1 source");
  for (const [options, outcome] of [["--secret=f:0 --declassify f", /No leak.* 1 declassification/], ["--typo", "the options are"]]) {
    await page.locator("#infer-options").fill(options);
    await press(page, "Infer");
    await says(page, "#infer-output", outcome);
  }
}, { colorScheme: "dark" });

scenario("machine code is verified and marked for either target, and only that loads the compiler", async (page, requests) => {
  const hasCompiler = () => requests.some((request) => request.includes("compiler"));
  await choose(page, "The larger of two secrets");
  await says(page, "#verdict", /^Valid/);
  await press(page, "Run");
  await says(page, "#run-output", "s32 7");
  await tab(page, "Machine code");
  assert.ok(!hasCompiler());
  await press(page, "Compile and verify");
  await says(page, ".listing tr.secret", "cmov");
  await says(page, ".listing tr:not(.secret)", "ret");
  assert.ok(hasCompiler());
  await page.getByLabel("Target").selectOption("aarch64");
  await says(page, ".listing tr.secret", "csel");

  await choose(page, "sample:nacl");
  await says(page, "#verdict", /^Valid: \d\d+ functions/);
  await press(page, "Compile and verify");
  await says(page, "#machine-output", /Verified for aarch64: it is constant-time,.*crypto_sign/s);
  await choose(page, "Compare tags: constant-time");
  await says(page, "#verdict", "Valid: 1 function,");
  await page.getByLabel("Target").selectOption("x86_64");
  await says(page, "#machine-output", /Verified for x86-64.*equal/s);
  await screenshot(page, "machine-code");
}, { viewport: { width: 1360, height: 800 } });

scenario("the keyboard alone reaches every tool", async (page) => {
  const focused = () => page.evaluate(() => document.activeElement.id || document.activeElement.className);
  const tabTo = async (id) => {
    for (let presses = 0; !(await focused()).includes(id); presses++) {
      assert.ok(presses < 10, `Tab does not reach ${id}`);
      await page.keyboard.press("Tab");
    }
  };
  await tabTo("example");
  await page.keyboard.press("ArrowDown");
  await says(page, "#verdict", /^Valid/);
  await tabTo("cm-content");
  await page.keyboard.press("ControlOrMeta+Enter");
  await says(page, "#run-output", "s32 1");
  await tabTo("run-tab");
  await page.keyboard.press("ArrowRight");
  await tabTo("infer-file");
  await tabTo("primary");
  await page.keyboard.press("Enter");
  await says(page, "#infer-output", "No leak");
  await page.locator("#infer-tab").press("End");
  await tabTo("primary");
  await page.keyboard.press("Space");
  await says(page, "#machine-output", "Verified");
});

scenario("what a module names stays text", async (page) => {
  const markup = "<img src=x onerror=alert(1)>";
  const name = `"${markup}\\u{202e}"`;
  const shown = `${markup}\\u{202e}`;
  await enter(page, `(module (memory 1) (func $${name} (export ${name}) (result i32) (i32.load (i32.const 0))))`);
  await says(page, "#verdict", /^Valid/);
  assert.equal(await page.locator("#run-export option").textContent(), shown);
  await tab(page, "Machine code");
  await press(page, "Compile and verify");
  await says(page, "#machine-output", shown);
  await tab(page, "Infer");
  await press(page, "Infer");
  await says(page, "#infer-output td", shown);
  await drop(page, markup, Buffer.from(`(module (memory 1) (func $${name} (export "f") (br_if 0 (i32.load (i32.const 0)))))`));
  await says(page, ".leak", shown);
  await enter(page, `(module (func (call $${name})))`);
  await says(page, "#verdict", markup);
  assert.equal(await page.locator('img[src="x"]').count(), 0);
});

/** WCAG's ratio of contrast between two colours in the form `rgb(…)`. */
function contrast(...colours) {
  const linear = (value) => (value <= 10 ? value / 3294 : ((value / 255 + 0.055) / 1.055) ** 2.4);
  const [a, b] = colours.map((colour) => {
    const [red, green, blue] = colour.match(/\d+/g).map(linear);
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05;
  });
  return Math.max(a / b, b / a);
}

scenario("text is legible in light and in dark, and fits a phone", async (page) => {
  const grounds = new Set();
  for (const colorScheme of ["light", "dark"]) {
    await page.emulateMedia({ colorScheme });
    const pairs = await page.locator("body *:visible:not(:disabled, :empty)").evaluateAll((elements) => {
      const groundOf = (element) => {
        const colour = getComputedStyle(element).backgroundColor;
        return colour.startsWith("rgba") ? groundOf(element.parentElement) : colour;
      };
      return elements.map((element) => [getComputedStyle(element).color, groundOf(element)]);
    });
    assert.deepEqual(pairs.filter((pair) => contrast(...pair) < 4.5), []);
    grounds.add(pairs[0][1]);
    await screenshot(page, `phone-${colorScheme}`);
  }
  assert.equal(grounds.size, 2);
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
}, { viewport: { width: 390, height: 844 } });

test("the server gives out nothing but the page's files", async () => {
  for (const path of ["..%2fpackage.json", "assets", "%zz"]) {
    assert.equal((await fetch(url + path)).status, 404, path);
  }
});
