// Ties the editor, the form, the menus and the session history together.

import type { EditorState } from "@codemirror/state";
import { EditorView } from "@codemirror/view";
import { byId, element, reason } from "./dom";
import { listDrafts } from "./drafts";
import { createEditorState } from "./editor";
import { Engine, fetchModule, Stopped } from "./engine";
import { EXAMPLES, FIRST, GROUPS } from "./examples";
import { RunForm } from "./form";
import { ProgramHistory, type HistoryEntry } from "./history";
import type { Sketch } from "./link";
import { showOutcome } from "./outcome";
import { showReview, showVerdict } from "./report";

const TYPING_PAUSE_MS = 150;
const BACK_NOTICE = "The browser's Back button returns to your own program.";

const module = fetchModule();
// A run may never end, so it has a worker of its own.
const [checker, runner] = [new Engine(module), new Engine(module)];
checker.prepare();
const form = new RunForm();
const programs = new ProgramHistory();
const view = new EditorView({ parent: byId("editor", HTMLDivElement) });
/** By the ID of a history entry, so that Back and Forward restore its undo history. */
const editorStates = new Map<string, EditorState>();
const draftMenu = byId("drafts", HTMLSelectElement);
const deleteButton = byId("delete", HTMLButtonElement);
const inserted = byId("inserted", HTMLInputElement);
const menu = byId("examples", HTMLSelectElement);
const notice = byId("notice", HTMLParagraphElement);
const outcome = byId("outcome", HTMLDivElement);
const progress = byId("progress", HTMLParagraphElement);
const stop = byId("stop", HTMLButtonElement);

let pause: number | undefined;
let isChecking = false;
let runs = 0;
let displayedEntryId = "";

function sketch(): Sketch {
  return { text: view.state.doc.toString(), ...form.serialize() };
}

function saveProgram(isEdit: boolean): void {
  programs.saveSketch(sketch(), isEdit);
  byId("unsaved", HTMLParagraphElement).hidden = !programs.hasUnsavedEdits();
}

function onChange(isEdit: boolean): void {
  saveProgram(isEdit);
  outcome.classList.add("stale");
  notice.textContent = "";
  selectMatchingExample();
  clearTimeout(pause);
  pause = window.setTimeout(() => {
    showDrafts();
    void Promise.all([check(), programs.updateUrl()]);
  }, TYPING_PAUSE_MS);
}

function selectMatchingExample(): void {
  const text = view.state.doc.toString();
  menu.value = EXAMPLES.find((it) => it.text === text)?.title ?? "";
}

function showDrafts(): void {
  const draftKey = programs.current?.draftKey ?? "";
  const options = listDrafts().map(({ key, savedAt, sketch: { settings } }) =>
    element("option", { value: key }, `${settings.process || "untitled"}, ${savedAt.toLocaleString()}`),
  );
  draftMenu.replaceChildren(element("option", { value: "", disabled: true, hidden: true }), ...options);
  draftMenu.value = draftKey;
  for (const label of draftMenu.labels) label.hidden = options.length === 0;
  deleteButton.hidden = draftKey === "";
}

/** One check at a time. It starts over if the text has changed meanwhile. */
async function check(): Promise<void> {
  if (isChecking) return;
  isChecking = true;
  const text = view.state.doc;
  try {
    const review = await checker.ask({ kind: "review", text: text.toString() });
    if (text === view.state.doc) {
      showReview(view, review, inserted.checked);
      const previousSettings = JSON.stringify(form.serialize());
      form.offer(review.entries);
      // A rename or a new field changes the settings.
      if (programs.current?.draftKey && JSON.stringify(form.serialize()) !== previousSettings) {
        saveProgram(false);
        showDrafts();
        void programs.updateUrl();
      }
    }
  } catch (error) {
    showReview(view, { problems: [], suggestions: [], hints: [], ticks: [], entries: null }, false);
    showVerdict(`The program was not checked: ${reason(error)}.`, "bad");
  }
  isChecking = false;
  if (text !== view.state.doc) await check();
}

function showProgram({ id, sketch }: HistoryEntry): void {
  runs++;
  runner.stop();
  stop.disabled = true;
  form.reset(sketch);
  editorStates.set(displayedEntryId, view.state);
  displayedEntryId = id;
  view.setState(editorStates.get(id) ?? createEditorState(sketch.text, checker, () => onChange(true)));
  view.dispatch({ scrollIntoView: true });
  clearTimeout(pause);
  outcome.replaceChildren();
  notice.textContent = progress.textContent = "";
  selectMatchingExample();
  showDrafts();
  void check();
}

async function loadProgram(): Promise<void> {
  const loaded = await programs.loadEntry();
  if (loaded === null) return;
  showProgram(loaded.entry);
  if (loaded.isLinkInvalid) {
    notice.textContent = "This link has no program that can be read. It may have been cut short.";
  }
}

function openExample(): void {
  const example = EXAMPLES.find((it) => it.title === menu.value) ?? FIRST;
  const isOwn = EXAMPLES.every((it) => it.text !== view.state.doc.toString());
  const showsNotice = isOwn || notice.textContent === BACK_NOTICE;
  showProgram(programs.openEntry(example, null, menu.id));
  if (showsNotice) notice.textContent = BACK_NOTICE;
}

function openDraft(): void {
  const draft = listDrafts().find((it) => it.key === draftMenu.value);
  if (draft !== undefined) showProgram(programs.openEntry(draft.sketch, draft.key, draftMenu.id));
}

async function deleteProgram(): Promise<void> {
  if (!confirm("Delete this program and its inputs from this browser?")) return;
  programs.deleteCurrentDraft();
  await loadProgram();
}

async function run(): Promise<void> {
  const own = ++runs;
  if (!stop.disabled) runner.stop();
  stop.disabled = false;
  progress.textContent = "Running…";
  outcome.replaceChildren();
  outcome.classList.remove("stale");
  let ending = "";
  try {
    showOutcome(outcome, await runner.ask({ kind: "run", ...sketch() }));
  } catch (error) {
    const what = error instanceof Stopped ? "Stopped" : `The run failed: ${reason(error)}`;
    ending = `${what}. To see the start of an endless run, give it a last tick.`;
  }
  if (own !== runs) return;
  if (document.activeElement === stop) byId("run", HTMLButtonElement).focus();
  progress.textContent = ending;
  stop.disabled = true;
}

async function format(): Promise<void> {
  const text = view.state.doc;
  const changes = await checker.ask({ kind: "format", text: text.toString() }).catch(() => null);
  notice.textContent = changes === null ? "A program that does not parse cannot be formatted." : "";
  if (changes !== null && text === view.state.doc) view.dispatch({ changes });
}

async function share(): Promise<void> {
  saveProgram(false);
  const url = await programs.updateUrl();
  if (url === null) {
    notice.textContent = "The program and its input are too large for a link.";
    return;
  }
  try {
    await navigator.clipboard.writeText(url);
    notice.textContent = "Copied. The link carries the program, its indices and its input.";
  } catch {
    notice.textContent = "The address of this page now carries the program. Copy it from the address bar.";
  }
}

menu.append(element("option", { value: "", disabled: true, hidden: true }, "Your own program"));
for (const [label, examples] of Object.entries(GROUPS)) {
  menu.append(element("optgroup", { label }, ...examples.map((it) => element("option", {}, it.title))));
}
menu.addEventListener("change", openExample);
draftMenu.addEventListener("change", openDraft);
deleteButton.addEventListener("click", () => void deleteProgram());
byId("format", HTMLButtonElement).addEventListener("click", () => void format());
byId("share", HTMLButtonElement).addEventListener("click", () => void share());
inserted.addEventListener("change", () => void check());
stop.addEventListener("click", () => runner.stop());
byId("settings", HTMLFormElement).addEventListener("input", ({ target }) =>
  onChange(!(target instanceof HTMLSelectElement)),
);
byId("settings", HTMLFormElement).addEventListener("submit", (event) => (event.preventDefault(), void run()));
addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  void run();
});
addEventListener("storage", () => {
  programs.restoreCurrentDraft();
  showDrafts();
});
addEventListener("beforeunload", (event) => {
  if (programs.hasUnsavedEdits()) event.preventDefault();
});
addEventListener("popstate", () => void loadProgram());
void loadProgram();
