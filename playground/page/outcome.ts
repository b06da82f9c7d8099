// Shows a run: its timed messages, its fault and its diagram.

import { element, prose } from "./dom";
import type { Outcome } from "./protocol";

const MAX_MESSAGES = 2000;

export function showOutcome(parent: HTMLElement, { outputs, fault, diagram }: Outcome): void {
  const shown: HTMLElement[] = [];
  for (const { channel, messages } of outputs) {
    shown.push(
      element("h2", {}, "Messages on ", element("code", {}, channel)),
      ...timed(messages, fault !== null),
    );
  }
  if (fault !== null)
    shown.push(element("p", { className: "fault", role: "alert" }, "Error: ", ...prose(fault)));
  if (diagram !== null) {
    // The engine escapes every name in it.
    const svg = new DOMParser().parseFromString(diagram.svg, "image/svg+xml").documentElement;
    // Not every system shows a scroll bar.
    const isWide = Number(svg.getAttribute("width")) > parent.clientWidth;
    shown.push(
      element(
        "h2",
        {},
        "Space-time diagram ",
        element("span", { className: "legend" }, isWide ? "scrolls sideways →" : ""),
      ),
      element(
        "div",
        { className: "diagram", tabIndex: 0, role: "group", ariaLabel: "Space-time diagram" },
        svg,
      ),
      element("p", { className: "legend" }, ...prose(`${diagram.cut ?? ""} ${diagram.explanation}`)),
    );
  }
  parent.replaceChildren(...shown);
}

function timed(messages: string, hasFault: boolean): HTMLElement[] {
  const all = messages.split(" ; ");
  const spans = all.slice(0, MAX_MESSAGES).flatMap((message, at) => {
    const parts = message
      .split(/(@\d+)/)
      .map((part, at) => (at % 2 === 1 ? element("span", { className: "tick" }, part) : part));
    return [at > 0 ? " ; " : "", element("span", {}, ...parts)];
  });
  const notes = [
    all.length > MAX_MESSAGES ? `These are the first ${MAX_MESSAGES} of ${all.length}.` : "",
    /(^|[ (])-/.test(messages) && !hasFault ? "`-` stands where it waits for more input." : "",
    messages.includes("...") ? "`...` stands for what comes after the last tick." : "",
  ];
  return [
    element("pre", { className: "messages", tabIndex: 0 }, ...spans),
    element("p", { className: "legend" }, ...prose(notes.join(" "))),
  ];
}
