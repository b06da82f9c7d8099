// No action in the page may lose a program, an index or an input.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import type { Page } from "playwright-core";
import { FIRST, EXAMPLES } from "../page/examples";
import { button, follow, load, press, run, site, texts, verdict, visit } from "./harness";

/** Written by release 9f4d75c. */
const RELEASED_LINK =
  "#v1=eJxVjEEKwjAURK8yDAgVW6Er8aOepJuSBgmUtJgUGmpu4dYDeATXXsgjSIMUun0z7030evQUbvB5fZ-Pd2UbrVqorg-TjRBkAYLdhBqCEnGLe4FsXLPK9rdOYcSpWMyAcwIXhH-zrZ2HYL8UypWY5jNU2zmNkTmd9t7Yq6NMnG_aOQrnPnMa2xil02YpPDDOrB98QoHCekaD9aal8MgYf6F2Scg";

const defineProcess = (name: string, channel = "y", index = "n"): string =>
  `decl ${name}{${index}} : (${channel} : +{ a : 1, b : 1 }) |- (x : +{ a : 1, b : 1 })\n` +
  `proc x <- ${name}{${index}} ${channel} = x <-> ${channel}\n`;
const PROGRAM = defineProcess("left") + defineProcess("right");

const readProgram = async (page: Page): Promise<string> => (await texts(page, ".cm-line")).join("\n");
const waitForText = (page: Page, text: string): Promise<void> =>
  page.locator(".cm-line", { hasText: text }).first().waitFor();
const waitForProcess = (page: Page, name: string): Promise<void> =>
  page.locator("#process option", { hasText: name }).waitFor({ state: "attached" });

async function replaceProgram(page: Page, text: string): Promise<void> {
  await page.locator(".cm-content").focus();
  await page.keyboard.press("Control+a");
  await page.keyboard.insertText(text);
}

async function fillFields(page: Page, process: string, index: string, input: string): Promise<void> {
  await page.locator("#process").selectOption(process);
  await page.locator("#fields input").fill(index);
  await page.locator("#fields textarea").fill(input);
}

/** Returns the selected process, its index and its input. */
async function readFields(page: Page): Promise<string[]> {
  await page.locator("#fields textarea").waitFor();
  const selectors = ["#process", "#fields input", "#fields textarea"];
  return Promise.all(selectors.map((selector) => page.locator(selector).inputValue()));
}

async function assertFields(page: Page, process: string, index: string, input: string): Promise<void> {
  await page.locator("#process").selectOption(process);
  assert.deepEqual(await readFields(page), [process, index, input]);
}

/** Enters `PROGRAM` with different values for its processes, and leaves `left` selected. */
async function enterProgram(page: Page): Promise<void> {
  await replaceProgram(page, PROGRAM);
  await waitForProcess(page, "right");
  await fillFields(page, "right", "2", "b");
  await fillFields(page, "left", "1", "a");
}

async function assertProgramIntact(page: Page): Promise<void> {
  await waitForProcess(page, "right");
  assert.equal(await readProgram(page), PROGRAM);
  assert.deepEqual(await readFields(page), ["left", "1", "a"]);
  await assertFields(page, "right", "2", "b");
  await assertFields(page, "left", "1", "a");
}

async function openTab(page: Page): Promise<Page> {
  const tab = await page.context().newPage();
  await tab.goto(site.url);
  await tab.locator("#verdict.good, #verdict.bad").waitFor();
  return tab;
}

async function copyLink(page: Page): Promise<string> {
  await button(page, "Copy link").click();
  await page.locator("#notice", { hasText: "carries the program" }).waitFor();
  return new URL(page.url()).hash;
}

visit("undo and redo stay within one program", async (page) => {
  await replaceProgram(page, PROGRAM);
  await page.getByLabel("Example").selectOption("Fold");
  await page.locator(".cm-content").press("Control+z");
  await waitForText(page, "decl fold");
  await page.goBack();
  await waitForText(page, "decl left");
  await page.locator(".cm-content").focus();
  await press(page, "Control+z", 3);
  assert.equal((await readProgram(page)).replace("= n}", "}"), FIRST.text);
  await press(page, "Control+y", 3);
  assert.equal(await readProgram(page), PROGRAM);
});

visit("every process keeps its values through a reload, and in a link", async (page) => {
  await enterProgram(page);
  await page.reload();
  await assertProgramIntact(page);
  const fragment = await copyLink(page);
  await page.evaluate(() => [localStorage, sessionStorage].forEach((storage) => storage.clear()));
  await follow(page, fragment);
  await assertProgramIntact(page);
});

visit("a new process does not change the selection, even if that was the default", async (page) => {
  await load(page, defineProcess("left"));
  await replaceProgram(page, PROGRAM + defineProcess("main"));
  await waitForProcess(page, "main");
  assert.deepEqual(await readFields(page), ["left", "", ""]);
});

visit("values survive a syntax error, and the temporary removal of their process", async (page) => {
  await enterProgram(page);
  await replaceProgram(page, `${PROGRAM}proc (`);
  await page.reload();
  await verdict(page, "1 error");
  await replaceProgram(page, defineProcess("right"));
  await waitForProcess(page, "right");
  assert.deepEqual(await readFields(page), ["right", "2", "b"]);
  await replaceProgram(page, PROGRAM);
  await waitForProcess(page, "left");
  await assertProgramIntact(page);
});

visit("values follow a rename of a process, a channel or an index", async (page) => {
  await enterProgram(page);
  await replaceProgram(page, defineProcess("west") + defineProcess("east"));
  await waitForProcess(page, "west");
  assert.deepEqual(await readFields(page), ["west", "1", "a"]);
  await assertFields(page, "east", "2", "b");

  await fillFields(page, "west", "3", "b");
  await replaceProgram(page, defineProcess("left", "source", "size") + defineProcess("east"));
  await waitForProcess(page, "left");
  assert.deepEqual(await readFields(page), ["left", "3", "b"]);

  await replaceProgram(page, "decl");
  await page.reload();
  await verdict(page, "1 error");
  await replaceProgram(page, defineProcess("north", "source", "size") + defineProcess("east"));
  assert.deepEqual(await readFields(page), ["north", "3", "b"]);
});

visit("one Back returns to the program after arrowing through the examples", async (page) => {
  await enterProgram(page);
  await page.getByLabel("Example").focus();
  await press(page, "ArrowDown", 5);
  assert.equal(await page.getByLabel("Example").inputValue(), EXAMPLES[4]?.title);
  await page.goBack();
  await assertProgramIntact(page);
  await page.goForward();
  await waitForProcess(page, "numbers");
});

visit("an edit survives a reload in the same task", async (page) => {
  await enterProgram(page);
  await Promise.all([
    page.waitForEvent("load"),
    page.locator("#fields textarea").evaluate((input: HTMLTextAreaElement) => {
      input.value = "b % last";
      input.dispatchEvent(new Event("input", { bubbles: true }));
      location.reload();
    }),
  ]);
  assert.deepEqual(await readFields(page), ["left", "1", "b % last"]);
  // With its timers stopped, the page cannot update the URL before the reload.
  await page.evaluate(() => Object.assign(window, { setTimeout: () => 0 }) && null);
  await replaceProgram(page, "% typed last");
  await page.reload();
  await waitForText(page, "% typed last");
});

visit("a link that is opened in the same tab leaves the program in the history", async (page) => {
  await enterProgram(page);
  await page.goto(site.url + RELEASED_LINK);
  await waitForProcess(page, "copy");
  await page.goto(`${site.url}#v1=damaged`);
  await page.locator("#notice", { hasText: "no program that can be read" }).waitFor();
  await page.goBack();
  await page.goBack();
  await assertProgramIntact(page);
});

visit("an edited example stays available after its history entry is discarded", async (page) => {
  await page.getByLabel("Example").selectOption("Fold");
  await enterProgram(page);
  await page.goBack();
  await waitForProcess(page, "twice");
  await page.getByLabel("Example").selectOption("Stack");
  await page.locator("#drafts").selectOption({ index: 1 });
  await assertProgramIntact(page);
});

visit("the last program opens after its tab is closed, until it is deleted", async (page) => {
  await enterProgram(page);
  await page.close();
  const tab = await openTab(page);
  await assertProgramIntact(tab);
  tab.once("dialog", (dialog) => void dialog.accept());
  await button(tab, "Delete").click();
  await waitForProcess(tab, "twice");
  assert.equal(await tab.evaluate(() => localStorage.length), 0);
});

visit("two tabs that edit one program keep both versions", async (page) => {
  await enterProgram(page);
  const second = await openTab(page);
  await replaceProgram(second, defineProcess("other"));
  await second.locator("#drafts option", { hasText: "other" }).waitFor({ state: "attached" });
  await Promise.all([page.reload(), second.reload()]);
  await waitForProcess(second, "other");
  await assertProgramIntact(page);
  await Promise.all([page.close(), second.close()]);
  const third = await openTab(page);
  const processes = (await texts(third, "#drafts option:enabled")).map((label) => label.split(",")[0]);
  assert.deepEqual(processes, ["left", "other"]);
});

visit("an input that is too large for a link survives a reload", async (page) => {
  const input = randomBytes(800_000).toString("base64").replace(/.{80}/g, "$&\n");
  await load(page, PROGRAM, { process: "left" });
  await page.locator("#fields textarea").evaluate((control: HTMLTextAreaElement, value) => {
    control.value = value;
    control.dispatchEvent(new Event("input", { bubbles: true }));
  }, input);
  await button(page, "Copy link").click();
  await page.locator("#notice", { hasText: "too large for a link" }).waitFor();
  await page.reload();
  assert.ok((await readFields(page))[2] === input);
});

visit(
  "if storage is blocked, the page says so and the history and the URL keep the program",
  async (page) => {
    await page.addInitScript(() => {
      for (const area of ["localStorage", "sessionStorage"]) {
        Object.defineProperty(window, area, {
          get() {
            throw new DOMException("blocked", "SecurityError");
          },
        });
      }
    });
    await page.reload();
    await verdict(page, "No errors");
    await enterProgram(page);
    assert.equal(await page.locator("#unsaved").isVisible(), true);
    await page.getByLabel("Example").selectOption("Fold");
    await page.goBack();
    await assertProgramIntact(page);
    await copyLink(page);
    const dialogTypes: string[] = [];
    page.on("dialog", (dialog) => (dialogTypes.push(dialog.type()), void dialog.accept()));
    await page.reload();
    assert.deepEqual(dialogTypes, ["beforeunload"]);
    await assertProgramIntact(page);
  },
);

visit("a link of the released version opens whole", async (page) => {
  await follow(page, RELEASED_LINK);
  assert.equal(
    await readProgram(page),
    "% é𝔹\ndecl copy{n} : (y : +{ a : 1 }) |- (x : +{ a : 1 })\nproc x <- copy{n} y = x <-> y\n" +
      "decl last : . |- (x : 1)\nproc x <- last = close x",
  );
  assert.deepEqual(await readFields(page), ["copy", "7", "a"]);
  assert.equal(await page.getByLabel("Last tick").inputValue(), "9");
  assert.deepEqual(await run(page), ["a@0 ; close@0"]);
});
