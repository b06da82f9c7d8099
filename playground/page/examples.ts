// The menu. Each example comes with settings that give a run worth looking at.

import first from "../../examples/first.tst";
import average from "../../examples/average.tst";
import sort from "../../examples/sort.tst";
import priority from "../../examples/priority.tst";
import pid from "../../examples/pid.tst";
import uart from "../../examples/uart.tst";
import equaliser from "../../examples/equaliser.tst";
import filters from "../../examples/embed/filters.tst";
import parity from "../../examples/bounds/parity.tst";
import hanoi from "../../examples/bounds/hanoi.tst";
import mergesort from "../../examples/bounds/mergesort.tst";
import alternate from "../../testsuite/programs/implicit/alternate.tst";
import append from "../../testsuite/programs/implicit/append.tst";
import bits from "../../testsuite/programs/implicit/bits.tst";
import compress from "../../testsuite/programs/implicit/compress.tst";
import counter from "../../testsuite/programs/implicit/counter.tst";
import fold from "../../testsuite/programs/implicit/fold.tst";
import queue from "../../testsuite/programs/implicit/queue.tst";
import stack from "../../testsuite/programs/implicit/stack.tst";
import tree from "../../testsuite/programs/implicit/tree.tst";
import type { Sketch } from "./link";

export interface Example extends Sketch {
  title: string;
}

type Fields = Record<string, string>;

function example(
  title: string,
  text: string,
  process: string,
  indices: Fields,
  inputs: Fields,
  until = "",
): Example {
  return { title, text, settings: { process, indices, inputs, until } };
}

export const FIRST = example("A first program", first, "row", { n: "3" }, { y: "b0 b1 b1" });

export const GROUPS: Record<string, Example[]> = {
  "Start here": [FIRST],
  "From the paper": [
    example("Bit streams", bits, "plus2", {}, { y: "b0 b1 b1 b0" }),
    example("Compression", compress, "compress", {}, { y: "b0 b1 b1 b0 b1" }),
    example("Binary counter", counter, "empty", {}, { c: "inc inc inc val" }),
    example("Stack", stack, "numbers", {}, { s: "push (1) push (2) pop pop pop" }),
    example("Queue", queue, "numbers", {}, { s: "enq (1) enq (2) deq deq deq" }),
    example("Append", append, "main", { n: "2", k: "1", r: "1" }, {}),
    example("Alternating streams", alternate, "main", { k: "0" }, {}, "8"),
    example("Fork and join", tree, "main", { h: "2" }, {}),
    example("Fold", fold, "main", { n: "2", k: "1" }, {}),
  ],
  "Signals and systems": [
    example("Moving average", average, "window", { w: "3" }, { input: "3 6 9 12" }),
    example("Filters", filters, "magnitude", {}, { left: "3 5 8", right: "4 12 15" }),
    example(
      "Equaliser",
      equaliser,
      "equalise",
      { bass: "2", middle: "1", treble: "0.5" },
      { input: "100 0 0 0" },
    ),
    example("Systolic sorter", sort, "sort", { n: "3" }, { input: "30 10 20" }),
    example("Priority queue", priority, "new", {}, { q: "insert 5 insert 2 remove remove quit" }),
    example("PID controller", pid, "control", { kp: "30", ki: "40", kd: "8" }, { input: "1 1 1" }),
    example(
      "UART receiver",
      uart,
      "receive",
      { n: "2" },
      { input: "1 1 0 0 1 1 0 0 0 0 0 0 0 0 0 0 1 1 0 0 1 1" },
    ),
  ],
  "Inferred bounds": [
    example("Parity of a tree", parity, "main", { h: "2" }, {}),
    example("Towers of Hanoi", hanoi, "hanoi", { n: "3" }, {}),
    example("Merge sort", mergesort, "sort", { n: "2" }, { a: "cons 2 cons 1 nil" }),
  ],
};

export const EXAMPLES = Object.values(GROUPS).flat();
