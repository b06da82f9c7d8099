// Starts the server and the browser for one test file, and provides the steps that the tests share.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import type { Page } from "playwright-core";
import { encode } from "../page/link";
import type { Settings } from "../page/protocol";
import { launch, serve } from "./browser";

export const [site, browser] = await Promise.all([serve(), launch()]);

after(async () => {
  await browser.close();
  site.close();
});

/** A test that also fails if the page throws, logs an error, or asks for anything but its own files. */
export function visit(name: string, body: (page: Page) => Promise<void>, width = 1360): void {
  void test(name, async () => {
    await using context = await browser.newContext({ viewport: { width, height: 800 } });
    const wrong: string[] = [];
    context.on("weberror", (event) => wrong.push(event.error().message));
    context.on("console", (message) => message.type() === "error" && wrong.push(message.text()));
    context.on("request", (request) => request.url().startsWith(site.url) || wrong.push(request.url()));
    const page = await context.newPage();
    await page.goto(site.url);
    await verdict(page, "No errors");
    await body(page);
    assert.deepEqual(wrong, []);
  });
}

export const verdict = (page: Page, text: string) => page.locator("#verdict", { hasText: text }).waitFor();
export const button = (page: Page, name: string | RegExp) => page.getByRole("button", { name });
export const texts = (page: Page, selector: string) => page.locator(selector).allTextContents();
export const screenshot = (page: Page, name: string) =>
  page.screenshot({ path: `generated/${name}.png`, fullPage: true });

export async function follow(page: Page, fragment: string): Promise<void> {
  await page.goto("about:blank");
  await page.goto(site.url + fragment);
  await page.locator("#verdict.good, #verdict.bad").waitFor();
}

export async function load(page: Page, text: string, settings: Partial<Settings> = {}): Promise<void> {
  const fragment = await encode({
    text,
    settings: { process: "", indices: {}, inputs: {}, until: "", ...settings },
  });
  assert.ok(fragment !== null);
  await follow(page, fragment);
}

export async function run(page: Page): Promise<string[]> {
  await button(page, "Run").click();
  await page.locator("#outcome > *").first().waitFor();
  return texts(page, ".messages");
}

export async function press(page: Page, key: string, times: number): Promise<void> {
  for (let count = 0; count < times; count++) await page.keyboard.press(key);
}
