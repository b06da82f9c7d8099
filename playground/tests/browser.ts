// Serves the built page as the plainest of servers would, and opens it in Chromium.

import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { basename, delimiter, join } from "node:path";
import { chromium, type Browser } from "playwright-core";

export interface Site {
  url: string;
  close(): void;
}

/** From a folder below the root, and with no type for a script or for the engine. */
export async function serve(): Promise<Site> {
  const types: Record<string, string> = {
    "index.html": "text/html",
    "style.css": "text/css",
    "worker.js": "text/javascript",
  };
  const server = createServer((request, response) => {
    const name = request.url === "/course/" ? "index.html" : basename(request.url ?? "");
    readFile(join("dist", name)).then(
      (body) =>
        response.writeHead(200, { "content-type": types[name] ?? "application/octet-stream" }).end(body),
      () => response.writeHead(404).end(),
    );
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/course/`,
    close: () => server.close(),
  };
}

/** `CHROMIUM` names the browser, unless `chromium` is on the path. */
export function launch(): Promise<Browser> {
  const onPath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path));
  if (executablePath === undefined) throw new Error("install `chromium`, or set CHROMIUM to its path");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}
