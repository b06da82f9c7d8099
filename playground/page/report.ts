// Shows a check's errors and fixes, in the editor and in the list under it.

import { setDiagnostics, type Diagnostic } from "@codemirror/lint";
import type { Text } from "@codemirror/state";
import type { EditorView } from "@codemirror/view";
import { annotate, annotationsOf } from "./annotations";
import { byId, element, prose } from "./dom";
import type { Fix, Problem, Review, Span } from "./protocol";

const MAX_LISTED = 30;
const LONGEST_EXCERPT = 30;

export function showVerdict(text: string, mood: "good" | "bad"): void {
  Object.assign(byId("verdict", HTMLParagraphElement), { textContent: text, className: mood });
}

/** `review` must be that of the editor's present text. */
export function showReview(view: EditorView, review: Review, showsInserted: boolean): void {
  const report = new Report(view, view.state.doc);
  const { problems, suggestions } = review;
  view.dispatch(
    setDiagnostics(
      view.state,
      problems.map((it) => report.diagnostic(it)),
    ),
    {
      effects: annotate.of(annotationsOf(review, view.state.doc, showsInserted)),
    },
  );
  const items = problems.slice(0, MAX_LISTED).map((it) => report.item(it));
  const offers = suggestions
    .slice(0, MAX_LISTED)
    .map((it) => report.fixButton(it.fix, ` on line ${report.line(it)}`));
  if (offers.length > 0) items.push(element("li", { className: "suggestions row" }, ...offers));
  byId("problems", HTMLUListElement).replaceChildren(...items);
  if (problems.length === 0) showVerdict("No errors. No message can miss its tick.", "good");
  else showVerdict(problems.length === 1 ? "1 error" : `${problems.length} errors`, "bad");
}

class Report {
  constructor(
    private readonly view: EditorView,
    private readonly text: Text,
  ) {}

  line({ from }: Span): number {
    return this.text.lineAt(from).number;
  }

  diagnostic({ from, to, message, fixes }: Problem): Diagnostic {
    const actions = fixes.map((fix) => ({
      name: fix.title.replaceAll("`", ""),
      apply: () => this.apply(fix),
    }));
    const renderMessage = () =>
      element("div", {}, ...message.split("\n").map((it) => element("p", {}, ...prose(it))));
    return { from, to, severity: "error", message, renderMessage, actions };
  }

  item(problem: Problem): HTMLElement {
    const [title = "", ...notes] = problem.message.split("\n");
    const related = problem.related.map((it) =>
      element("p", {}, this.placeButton(it), ", ", this.excerpt(it), ": ", ...prose(it.message)),
    );
    const label = notes.filter((it) => !/^(note|help):/.test(it));
    return element(
      "li",
      {},
      element(
        "p",
        {},
        this.placeButton(problem),
        ": ",
        element("strong", {}, ...prose(title)),
        ...label.flatMap((it) => [" — ", ...prose(it)]),
      ),
      ...related,
      ...notes.filter((it) => !label.includes(it)).map((it) => element("p", {}, ...prose(it))),
      element("div", { className: "row" }, ...problem.fixes.map((fix) => this.fixButton(fix))),
    );
  }

  fixButton(fix: Fix, place = ""): HTMLElement {
    return element("button", { type: "button", onclick: () => this.apply(fix) }, ...prose(fix.title), place);
  }

  private excerpt({ from, to }: Span): HTMLElement {
    const end = Math.min(to, from + LONGEST_EXCERPT, this.text.lineAt(from).to);
    return element("code", {}, this.text.sliceString(from, end) + (end < to ? "…" : ""));
  }

  private placeButton(span: Span): HTMLElement {
    const onclick = () => {
      if (this.isCurrent())
        this.view.dispatch({ selection: { anchor: span.from, head: span.to }, scrollIntoView: true });
      this.view.focus();
    };
    return element("button", { type: "button", className: "place", onclick }, `Line ${this.line(span)}`);
  }

  private apply({ changes }: Fix): void {
    const anchor = Math.min(...changes.map((it) => it.from));
    if (this.isCurrent()) this.view.dispatch({ changes, selection: { anchor }, scrollIntoView: true });
    this.view.focus();
  }

  /** Between an edit and its check, the offsets are those of another text. */
  private isCurrent(): boolean {
    return this.view.state.doc.eq(this.text);
  }
}
