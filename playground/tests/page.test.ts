// Drives the built playground in headless Chromium. `TSTC` names the compiler whose ticks it must equal.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after } from "node:test";
import { deflateSync } from "node:zlib";
import type { Page } from "playwright-core";
import { EXAMPLES, FIRST } from "../page/examples";
import type { Sketch } from "../page/link";
import { button, follow, load, press, run, screenshot, texts, verdict, visit } from "./harness";

const TSTC = resolve(process.env.TSTC ?? "../target/debug/tstc");
const folder = mkdtempSync(join(tmpdir(), "playground"));
after(() => rmSync(folder, { recursive: true }));

function native({ text, settings: { process, indices, inputs, until } }: Sketch): string {
  const file = (name: string, contents: string) => (
    writeFileSync(join(folder, name), contents),
    join(folder, name)
  );
  const words = [
    ...Object.entries(indices).map(([name, value]) => `${name}=${value}`),
    ...Object.entries(inputs).flatMap(([name, input]) => ["--in", `${name}=${file(name, input)}`]),
    ...(until === "" ? [] : ["--until", until]),
  ];
  return execFileSync(TSTC, ["run", file("program.tst", text), process, "--timed", ...words], { input: "" })
    .toString()
    .trim();
}

async function tabTo(page: Page, selector: string): Promise<void> {
  for (let count = 0; count < 30; count++) {
    await page.keyboard.press("Tab");
    if ((await page.locator(":focus").and(page.locator(selector)).count()) > 0) return;
  }
  assert.fail(`Tab does not lead to ${selector}`);
}

visit(
  "by keyboard alone: break a bound, see the error, apply the fix, and get native code's ticks",
  async (page) => {
    const lines = FIRST.text.split("\n");
    await tabTo(page, ".cm-content");
    await press(
      page,
      "ArrowDown",
      lines.findIndex((it) => it.startsWith("decl twice")),
    );
    await page.keyboard.press("End");
    await press(page, "ArrowLeft", "}) bits)".length);
    await page.keyboard.press("Backspace");
    await page.keyboard.type("1");
    await verdict(page, "1 error");
    assert.match((await texts(page, "#problems li"))[0] ?? "", /Line 15: x is one tick late/);
    assert.equal((await page.locator(".cm-lintRange-error").count()) > 0, true);
    assert.equal(await page.locator("#outdated").isVisible(), true);
    await screenshot(page, "error");

    await tabTo(page, "button:has-text('Change the time to 2')");
    await page.keyboard.press("Enter");
    await verdict(page, "No errors");
    await tabTo(page, "#process");
    await page.keyboard.press("ArrowUp");
    await tabTo(page, "textarea");
    await page.keyboard.press("End");
    await page.keyboard.type(" b0");
    await page.keyboard.press("Control+Enter");
    await page.locator(".diagram svg").waitFor();
    const settings = { process: "twice", indices: {}, inputs: { y: "b0 b1 b1 b0" }, until: "" };
    assert.deepEqual(await texts(page, ".messages"), [native({ text: FIRST.text, settings })]);
    assert.deepEqual(await texts(page, ".messages"), ["b0@2 ; b1@3 ; b1@4 ; b0@5 ; $@6 ; close@7"]);
    assert.deepEqual(await texts(page, ".diagram text[class=name]"), [
      "tick",
      "outside",
      "twice → neg",
      "neg",
    ]);
  },
);

visit("every example checks, and runs as native code does", async (page) => {
  await run(page);
  for (const example of EXAMPLES.toReversed()) {
    await page.getByLabel("Example").selectOption(example.title);
    // The outcome of the example before it goes when this one opens.
    await page.locator("#invitation").waitFor();
    await page.locator("#declaration", { hasText: `decl ${example.settings.process}` }).waitFor();
    assert.deepEqual(await run(page), [native(example)], example.title);
    assert.deepEqual(await texts(page, ".fault"), [], example.title);
    assert.equal((await page.locator(".diagram svg .message").count()) > 0, true, example.title);
    await screenshot(page, example === FIRST ? "first" : example.title.toLowerCase().replaceAll(" ", "-"));
  }
});

visit("ticks, inferred times, inserted actions and hovers stand at their places", async (page) => {
  await load(page, `(* é𝔹 *) ${FIRST.text.replace("#options --time=recv", "\n#options --time=recv")}`);
  assert.deepEqual((await texts(page, ".ticks .tick")).slice(0, 3), ["@0 @1", "@1", "@1 @2"]);
  assert.match((await texts(page, ".cm-line:has(.hint)")).join(), /^decl row.*\(\{\?= n\}\) bits\)$/);
  await page.getByLabel("Show inserted actions").check();
  await page.locator(".hint.before", { hasText: "delay" }).first().waitFor();
  await page.locator(".cm-line", { hasText: "wait y" }).getByText("close").hover();
  assert.deepEqual(await page.locator(".hover").locator("p, pre").first().textContent(), "At tick 2");
  await screenshot(page, "hover");

  await button(page, /Fill in n/).click();
  await page.locator(".cm-line", { hasText: "({n}) bits" }).waitFor();
  await page.keyboard.press("Control+i");
  await page.locator(".hover", { hasText: "n : nat" }).waitFor();
});

visit("a process is written from its decl by following the fixes", async (page) => {
  await load(page, "decl f : (y : +{ a : 1 }) |- (x : 1)");
  for (const fix of ["Write the proc of f", "Write case y", "Write wait y", "Write close x"]) {
    await page.locator("#report").getByRole("button", { name: fix }).click();
    if (fix === "Write case y")
      await button(page, "Write wait y")
        .waitFor()
        .then(() => screenshot(page, "unfinished"));
  }
  await verdict(page, "No errors");
  assert.equal((await texts(page, ".cm-line"))[1], "proc x <- f y = case y ( a => wait y ; close x )");
});

visit("an endless program can be stopped, and the page goes on", async (page) => {
  await load(page, "type ones = ()+{ one : ones } decl f : . |- (x : ones) proc x <- f = x.one ; x <- f");
  await button(page, "Run").click();
  await button(page, "Format").click();
  await page.locator(".cm-line", { hasText: /^proc/ }).waitFor();
  await button(page, "Stop").click();
  await page.locator("#progress", { hasText: "Stopped" }).waitFor();
  await page.getByLabel("Last tick").fill("2");
  assert.deepEqual(await run(page), ["one@1 ; one@2 ; ..."]);
});

visit("bad indices and bad input get an error, after the output that follows from the rest", async (page) => {
  const text = `type list{n} = +{ item : ?{n > 0}. ?v. ()list{n-1}, end : 1 }
    decl f{n | n < 9} : (y : list{n}) |- (x : list{n}) proc x <- f{n} y = x <-> y`;
  const cases: [string, string, string[], string][] = [
    ["", "", [], "the index n needs a natural number"],
    ["-1", "", [], "the index n must be a natural number, and not -1"],
    ["9".repeat(20), "", [], "the index n is too large for 64 bits"],
    ["9", "", [], "f n=9 cannot start: n < 9 is false"],
    ["2", "1 oops", ["item@0 ; {1}@0 ; -"], "on y, expected item or end, found oops"],
    ["2", "1.5", ["item@0 ; -"], "on y, expected a value of the sort nat, found 1.5"],
    ["1", "1 2", ["item@0 ; {1}@0 ; item@1"], "on y, the type's constraint n > 0 is false"],
    ["1", "item@3", ["-"], "on y, item is due at tick 0"],
    ["1", "end 7 % why", ["end@0 ; close@0"], "on y, expected nothing more, found 7"],
    ["1", "{1 2}", [], "on y, expected one value between { and }"],
    ["1", "(".repeat(9999), [], "on y, channels are nested too deep"],
  ];
  await load(page, text);
  for (const [n, input, output, fault] of cases) {
    await page.getByLabel("n =").fill(n);
    await page.getByLabel("Input on").fill(input);
    assert.deepEqual(await run(page), output, input);
    assert.match((await texts(page, ".fault")).join(), new RegExp(`${fault.replace(/[{}]/g, "\\$&")}$`));
  }
});

visit("an ambiguous comma and an empty field in the input are errors", async (page) => {
  const ambiguous = (word: string) => `${word} on line 1 is ambiguous`;
  const cases: Record<string, [input: string, expected: string | number][]> = {
    int: [
      ["1,000", ambiguous("1,000")],
      ["5 -12,345,678", ambiguous("-12,345,678")],
      ["230,2\n231,\n232,4", "line 2 has an empty field"],
      ["1;;2", "line 1 has an empty field"],
      ["1, 2\n, 4", "line 2 has an empty field"],
      ["4,8,6 % 1,000", 3],
      ["1, 000", 2],
      ["230,5", 2],
      ["1, 2,\n3, 4", 4],
      ["1,\n2,\n3", 3],
    ],
    float: [
      ["230,5", ambiguous("230,5")],
      ["1.000,5;2", ambiguous("1.000,5")],
      ["1,000.5", ambiguous("1,000.5")],
      ["0.5,1.5", 2],
    ],
  };
  for (const [sort, rows] of Object.entries(cases)) {
    await load(page, `type s = ?v:${sort}. ()s decl f : (y : s) |- (x : s) proc x <- f y = x <-> y`);
    for (const [input, expected] of rows) {
      await page.getByLabel("Input on").fill(input);
      const valueCount = (await run(page)).join().split("{").length - 1;
      const fault = (await texts(page, ".fault")).join();
      if (typeof expected === "number") assert.deepEqual([valueCount, fault], [expected, ""], input);
      else assert.ok(valueCount === 0 && fault.includes(`on y, ${expected}`), `${input}: ${fault}`);
    }
  }
});

visit("a link carries the program, and Back undoes the choice of an example", async (page) => {
  await page.locator(".cm-content").click();
  await page.keyboard.press("Control+End");
  await page.keyboard.insertText("% é𝔹 mine");
  await page.getByLabel("n =").fill("5");
  await button(page, "Copy link").click();
  await page.locator("#notice", { hasText: "carries the program" }).waitFor();
  await follow(page, new URL(page.url()).hash);
  await page.getByLabel("Example").selectOption("Fold");
  await page.locator(".cm-line", { hasText: "decl fold" }).waitFor();
  await page.goBack();
  await page.locator(".cm-line", { hasText: "% é𝔹 mine" }).waitFor();
  assert.equal(await page.getByLabel("n =").inputValue(), "5");
});

visit("a link of version 1 opens, and a damaged one says so", async (page) => {
  const link = (json: string) => `#v1=${deflateSync(json).toString("base64url")}`;
  const whole = link('{"text":"type t = 1","settings":{"process":"","indices":{},"inputs":{},"until":"4"}}');
  await follow(page, whole);
  assert.deepEqual(await texts(page, ".cm-line"), ["type t = 1"]);
  for (const damaged of [
    whole.slice(0, -4),
    "#v1=%",
    "#other",
    link('{"text":1}'),
    link(" ".repeat(50 << 20)),
  ]) {
    await follow(page, damaged);
    assert.match(await page.locator("#notice").innerText(), /no program that can be read/);
    assert.equal(new URL(page.url()).hash, damaged);
  }
});

visit("text from a program or a link stays text", async (page) => {
  const markup = "<img src=x onerror=document.title=1><b id=planted>";
  await load(page, `#include "${markup}"`);
  assert.equal((await page.locator("#problems").innerText()).includes(markup), true);
  const text = `type t = +{ a (* ${markup} *) : 1 }\ndecl f{n} : (y : t) |- (x : t) proc x <- f{n} y = x <-> y`;
  await load(page, text, { process: markup, indices: { n: markup }, inputs: { y: "<b/id=planted>" } });
  await run(page);
  assert.equal((await page.locator(".fault").innerText()).includes(markup), true);
  await page.getByLabel("n =").fill("1");
  await run(page);
  await page
    .locator(".cm-line")
    .first()
    .hover({ position: { x: 50, y: 8 } });
  await page.locator(".hover", { hasText: markup }).waitFor();
  assert.equal(await page.locator("#planted, img[src=x]").count(), 0);
});

visit("a program that nests too deep gets an error, and the next one is checked", async (page) => {
  await load(page, `type t = ${"+{ a : ".repeat(5000)}1${" }".repeat(5000)}`);
  await page.locator("#verdict.bad").waitFor();
  await page.getByLabel("Example").selectOption("Stack");
  await verdict(page, "No errors");
});

visit(
  "nothing sticks out of a narrow screen",
  async (page) => {
    await run(page);
    await screenshot(page, "narrow");
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  },
  360,
);

visit("a hole shows no value and no fix while its process has a misspelt name", async (page) => {
  await load(page, FIRST.text.replace("else z <- neg y", "else z <- nge y"));
  await verdict(page, "1 error");
  assert.deepEqual(await texts(page, ".hint"), []);
  assert.equal(await button(page, /Fill in/).count(), 0);
  await page.locator("#report").getByRole("button", { name: "Write neg" }).click();
  await verdict(page, "No errors");
  assert.deepEqual(await texts(page, ".hint"), ["= n"]);
});
