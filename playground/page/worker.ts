// Runs the engine away from the page's thread.

import load, * as engine from "../generated/engine.js";
import type { Question, Reply, Request } from "./protocol";

function answer(question: Question): string {
  switch (question.kind) {
    case "review":
    case "format":
      return engine[question.kind](question.text);
    case "hover":
    case "complete":
      return engine[question.kind](question.text, question.cursor);
    case "run":
      return engine.run(question.text, JSON.stringify(question.settings));
  }
}

let loading: Promise<unknown> | undefined;

async function reply({ module, question }: Request): Promise<Reply> {
  try {
    await (loading ??= load({ module_or_path: module }));
    return { json: answer(question) };
  } catch (error) {
    return {
      crash:
        error instanceof RangeError ? "the browser's stack or memory is too small for this" : String(error),
    };
  }
}

addEventListener("message", (event: MessageEvent<Request>) => void reply(event.data).then(postMessage));
