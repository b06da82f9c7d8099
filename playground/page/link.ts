// A program and its settings in the fragment of a link, which no server ever sees.
//
// Version 1 is `#v1=` and then JSON, deflated and in the base 64 of URLs. Such links must always open.

import type { Settings } from "./protocol";

export type FieldValues = Pick<Settings, "indices" | "inputs">;

export interface Sketch {
  text: string;
  /** Those of the selected process. */
  settings: Settings;
  otherProcesses?: Record<string, FieldValues>;
}

const PREFIX = "#v1=";
/** A short link can inflate to gigabytes. */
const MAX_BYTES = 4 << 20;
/** Firefox rejects a URL of more than 1 MiB, and Chromium one of more than 2 MiB. */
const MAX_FRAGMENT_LENGTH = 1_000_000;

/** Returns null if the link would be too large to open. */
export async function encode({ text, settings, otherProcesses }: Sketch): Promise<string | null> {
  const json = new Blob([JSON.stringify({ text, settings, otherProcesses })]);
  if (json.size > MAX_BYTES) return null;
  const deflated = json.stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(deflated).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  const fragment = PREFIX + base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return fragment.length > MAX_FRAGMENT_LENGTH ? null : fragment;
}

/** Fails unless the fragment is whole, which the checksum of the deflated data shows. */
export async function decode(fragment: string): Promise<Sketch> {
  if (!fragment.startsWith(PREFIX)) throw new Error("unknown version");
  const base64 = fragment.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/");
  let size = 0;
  const limit = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, output) {
      if ((size += chunk.length) > MAX_BYTES) throw new Error("too large");
      output.enqueue(chunk);
    },
  });
  const bytes = new Blob([Uint8Array.from(atob(base64), (it) => it.charCodeAt(0))]).stream();
  const sketch: unknown = await new Response(
    bytes.pipeThrough(new DecompressionStream("deflate")).pipeThrough(limit),
  ).json();
  if (!isSketch(sketch)) throw new Error("no program");
  return sketch;
}

export function isSketch(value: unknown): value is Sketch {
  if (!isRecord(value) || !isRecord(value.settings)) return false;
  const { text, settings, otherProcesses = {} } = value;
  return (
    isStringRecord({ text, process: settings.process, until: settings.until }) &&
    isRecord(otherProcesses) &&
    [settings, ...Object.values(otherProcesses)].every(
      (it) => isRecord(it) && isStringRecord(it.indices) && isStringRecord(it.inputs),
    )
  );
}

function isStringRecord(value: unknown): boolean {
  return isRecord(value) && Object.values(value).every((it) => typeof it === "string");
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}
