// The editor component, with hover and completion from the engine.

import {
  autocompletion,
  closeBrackets,
  closeBracketsKeymap,
  type CompletionSource,
} from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching } from "@codemirror/language";
import { lintKeymap } from "@codemirror/lint";
import { EditorState } from "@codemirror/state";
import {
  activateHover,
  closeHoverTooltips,
  EditorView,
  hasHoverTooltips,
  hoverTooltip,
  keymap,
  lineNumbers,
  type HoverTooltipSource,
  type KeyBinding,
} from "@codemirror/view";
import { annotations } from "./annotations";
import { element, prose } from "./dom";
import type { Engine } from "./engine";
import { highlighting } from "./language";

const hover =
  (engine: Engine): HoverTooltipSource =>
  async (view, cursor) => {
    const found = await engine
      .ask({ kind: "hover", text: view.state.doc.toString(), cursor })
      .catch(() => null);
    if (found === null) return null;
    const paragraphs = found.paragraphs.map(({ isCode, text }) =>
      isCode ? element("pre", {}, text) : element("p", {}, ...prose(text)),
    );
    const dom = element("div", { className: "hover", role: "status" }, ...paragraphs);
    return { pos: found.from, end: found.to, create: () => ({ dom }) };
  };

const completion =
  (engine: Engine): CompletionSource =>
  async (context) => {
    if (!context.explicit && !context.matchBefore(/[\w$']+|\w\./)) return null;
    const question = { kind: "complete", text: context.state.doc.toString(), cursor: context.pos } as const;
    const offers = await engine.ask(question).catch(() => []);
    const options = offers.map(({ label, detail }) => ({ label, detail: detail ?? undefined }));
    return offers[0] ? { from: offers[0].from, options, validFor: /^[\w$']*$/ } : null;
  };

const hoverKeys: KeyBinding[] = [
  { key: "Ctrl-i", run: (view) => (activateHover(view, view.state.selection.main.head, 1), true) },
  {
    key: "Escape",
    run: (view) => hasHoverTooltips(view.state) && (view.dispatch({ effects: closeHoverTooltips }), true),
  },
];

/** Each state has its own undo history. Tab is left unbound, so that it leads out of the editor. */
export function createEditorState(text: string, engine: Engine, onChange: () => void): EditorState {
  const editingKeys = defaultKeymap.filter(({ key }) => key !== "Mod-Enter");
  return EditorState.create({
    doc: text,
    extensions: [
      lineNumbers(),
      annotations,
      history(),
      highlighting,
      bracketMatching(),
      closeBrackets(),
      autocompletion({ override: [completion(engine)], icons: false }),
      hoverTooltip(hover(engine), { hideOnChange: true }),
      keymap.of([...hoverKeys, ...closeBracketsKeymap, ...editingKeys, ...historyKeymap, ...lintKeymap]),
      EditorView.contentAttributes.of({ "aria-label": "Program" }),
      EditorView.updateListener.of((update) => update.docChanged && onChange()),
    ],
  });
}
