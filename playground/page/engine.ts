// The compiler in a worker, which can be stopped and starts again when it is next needed.

import type { Answers, Question, Reply, Request } from "./protocol";

/** Not every file server knows the type of a `.wasm`, which compiling from a stream would need. */
export async function fetchModule(): Promise<WebAssembly.Module> {
  const response = await fetch("engine.wasm");
  if (!response.ok) throw new Error(`engine.wasm: ${response.status} ${response.statusText}`);
  return WebAssembly.compile(await response.arrayBuffer());
}

export class Stopped extends Error {}

export class Engine {
  private worker: Worker | undefined;
  private waiting: { resolve: (json: string) => void; reject: (why: Error) => void }[] = [];

  constructor(private readonly module: Promise<WebAssembly.Module>) {}

  /** Starts the worker while the module is still on its way. */
  prepare(): void {
    this.worker ??= this.start();
  }

  async ask<Kind extends Question["kind"]>(question: Question & { kind: Kind }): Promise<Answers[Kind]> {
    const request: Request = { module: await this.module, question };
    const json = await new Promise<string>((resolve, reject) => {
      this.waiting.push({ resolve, reject });
      (this.worker ??= this.start()).postMessage(request);
    });
    return JSON.parse(json) as Answers[Kind];
  }

  /** Every question that is open fails with `why`. */
  stop(why: Error = new Stopped()): void {
    this.worker?.terminate();
    this.worker = undefined;
    for (const { reject } of this.waiting.splice(0)) reject(why);
  }

  private start(): Worker {
    const worker = new Worker("worker.js");
    worker.onerror = () => this.stop(new Error("worker.js did not load"));
    worker.onmessage = ({ data }: MessageEvent<Reply>) => {
      if (worker !== this.worker) return;
      // After a trap the engine's memory is in no known state.
      if ("crash" in data) this.stop(new Error(data.crash));
      else this.waiting.shift()?.resolve(data.json);
    };
    return worker;
  }
}
