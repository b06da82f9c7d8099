// How long a visitor with an empty cache waits for the first check.

import { launch, serve } from "./browser";

const ROUNDS = 9;

const site = await serve();
const times: number[] = [];
for (let round = 0; round < ROUNDS; round++) {
  const browser = await launch();
  const page = await browser.newPage();
  await page.goto(site.url, { waitUntil: "commit" });
  const checked = await page.waitForFunction(
    () => document.querySelector("#verdict.good") && performance.now(),
  );
  times.push(Math.round(Number(await checked.jsonValue())));
  await browser.close();
}
site.close();
times.sort((a, b) => a - b);
console.log(`first check after ${times[ROUNDS >> 1]} ms (median of ${ROUNDS}), at worst ${times.at(-1)} ms`);
