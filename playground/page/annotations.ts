// What a check shows in the editor: ticks beside the lines, and hints within them.

import { RangeSet, StateEffect, StateField, type Text } from "@codemirror/state";
import {
  Decoration,
  EditorView,
  gutter,
  GutterMarker,
  WidgetType,
  type DecorationSet,
} from "@codemirror/view";
import { element } from "./dom";
import type { Review } from "./protocol";

class Ticks extends GutterMarker {
  constructor(
    private readonly text: string,
    private readonly title: string,
  ) {
    super();
  }

  override eq(other: Ticks): boolean {
    return this.title === other.title;
  }

  override toDOM(): Node {
    return element("span", { className: "tick", title: this.title }, this.text);
  }
}

class Hint extends WidgetType {
  constructor(private readonly hint: Review["hints"][number]) {
    super();
  }

  override eq({ hint }: Hint): boolean {
    return hint.label === this.hint.label && hint.kind === this.hint.kind;
  }

  override toDOM(): HTMLElement {
    return element("span", { className: `hint ${this.hint.kind}` }, this.hint.label);
  }
}

interface Annotations {
  ticks: RangeSet<Ticks>;
  decorations: DecorationSet;
}

export const annotate = StateEffect.define<Annotations>();

export function annotationsOf(review: Review, text: Text, showsInserted: boolean): Annotations {
  const lines = new Map<number, Review["ticks"]>();
  for (const tick of review.ticks) {
    const start = text.lineAt(tick.at).from;
    lines.set(start, [...(lines.get(start) ?? []), tick]);
  }
  const markers = [...lines].map(([start, ticks]) => {
    const short = new Set(ticks.map(({ tick, afterWhen }) => (afterWhen === null ? "@" : "+") + tick));
    const long = new Set(
      ticks.map((it) => `tick ${it.tick}${it.afterWhen === null ? "" : ` after when ${it.afterWhen}`}`),
    );
    const all = [...short];
    const shown = all.length > 2 ? `${all[0]}…${all.at(-1)}` : all.join(" ");
    return new Ticks(shown, `At ${[...long].join(", then ")}`).range(start);
  });
  const hints = review.hints
    .filter((hint) => showsInserted || hint.kind === "inferred")
    .map((hint) =>
      Decoration.widget({ widget: new Hint(hint), side: hint.kind === "before" ? -1 : 1 }).range(hint.at),
    );
  const related = review.problems
    .flatMap((problem) => problem.related)
    .filter(({ from, to }) => from < to)
    .map(({ from, to }) => Decoration.mark({ class: "related" }).range(from, to));
  return { ticks: RangeSet.of(markers, true), decorations: Decoration.set([...hints, ...related], true) };
}

/** They move with the text until the next check replaces them. */
const current = StateField.define<Annotations>({
  create: () => ({ ticks: RangeSet.empty as RangeSet<Ticks>, decorations: Decoration.none }),
  update: ({ ticks, decorations }, { changes, effects }) =>
    effects.find((effect): effect is StateEffect<Annotations> => effect.is(annotate))?.value ?? {
      ticks: ticks.map(changes),
      decorations: decorations.map(changes),
    },
  provide: (field) => EditorView.decorations.from(field, (it) => it.decorations),
});

export const annotations = [
  current,
  gutter({ class: "ticks", markers: (view) => view.state.field(current).ticks }),
];
