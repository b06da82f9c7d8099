// What the page and its workers say to each other. Offsets count UTF-16 units, and backquotes mark code in prose.

export interface Span {
  from: number;
  to: number;
}

export interface Change extends Span {
  insert: string;
}

export interface Fix {
  title: string;
  changes: Change[];
}

export interface Problem extends Span {
  /** The title, and a line for each note. */
  message: string;
  related: (Span & { message: string })[];
  fixes: Fix[];
}

/** A process that can run. */
export interface Entry {
  name: string;
  declaration: string;
  indices: { name: string; sort: string }[];
  inputs: { name: string; type: string }[];
}

export interface Review {
  problems: Problem[];
  suggestions: (Span & { fix: Fix })[];
  hints: { at: number; label: string; kind: "inferred" | "before" | "after" }[];
  ticks: { at: number; tick: string; afterWhen: string | null }[];
  /** Null if there are problems. */
  entries: Entry[] | null;
}

export interface Hover extends Span {
  paragraphs: { isCode: boolean; text: string }[];
}

/** The fields of the form, as they were typed. */
export interface Settings {
  process: string;
  indices: Record<string, string>;
  inputs: Record<string, string>;
  until: string;
}

export interface Outcome {
  outputs: { channel: string; messages: string }[];
  fault: string | null;
  diagram: { svg: string; explanation: string; cut: string | null } | null;
}

export interface Answers {
  review: Review;
  hover: Hover | null;
  complete: (Span & { label: string; detail: string | null })[];
  /** Null if the text does not parse. */
  format: Change[] | null;
  run: Outcome;
}

export type Question = { text: string } & (
  | { kind: "review" | "format" }
  | { kind: "hover" | "complete"; cursor: number }
  | { kind: "run"; settings: Settings }
);

/** A worker answers its requests in order. */
export interface Request {
  module: WebAssembly.Module;
  question: Question;
}

export type Reply = { json: string } | { crash: string };
