// The programs of this tab, one for each entry of its session history.
//
// An edit is written synchronously to `sessionStorage`, for a reload, and to a draft, for a closed tab.
// The URL follows asynchronously, so it is read only for an entry that has no stored program.

import { deleteDraft, listDrafts, restoreDraft, saveDraft } from "./drafts";
import { FIRST } from "./examples";
import { decode, encode, isRecord, isSketch, type Sketch } from "./link";
import { createKey, JsonStorage } from "./storage";

export interface HistoryEntry {
  /** Equal to `history.state` while this entry is current. */
  readonly id: string;
  sketch: Sketch;
  /** Null for an example or a link that has not been edited. */
  draftKey: string | null;
  /** The ID of the menu that opened the program. Null once it has been edited. */
  menuId: string | null;
}

const storage = new JsonStorage("sessionStorage", "history");

export class ProgramHistory {
  /** Undefined while a link is being decoded. */
  current: HistoryEntry | undefined;
  private readonly entries = new Map<string, HistoryEntry>();
  /** The entries with an edit that the browser has refused to store. */
  private readonly unsavedEntries = new Set<HistoryEntry>();

  hasUnsavedEdits(): boolean {
    return this.unsavedEntries.size > 0;
  }

  /** Loads the program of the browser's current entry. Returns null if a later navigation supersedes it. */
  async loadEntry(): Promise<{ entry: HistoryEntry; isLinkInvalid: boolean } | null> {
    this.current = undefined;
    if (typeof history.state !== "string") history.replaceState(createKey(), "");
    const id = String(history.state);
    let entry = this.entries.get(id) ?? readEntry(id);
    let isLinkInvalid = false;
    if (entry === undefined && location.hash === "") {
      const draft = listDrafts()[0];
      entry = { id, sketch: draft?.sketch ?? FIRST, draftKey: draft?.key ?? null, menuId: null };
      storage.writeValue(id, entry);
    } else if (entry === undefined) {
      const sketch = await decode(location.hash).catch(() => null);
      if (history.state !== id) return null;
      isLinkInvalid = sketch === null;
      entry = { id, sketch: sketch ?? FIRST, draftKey: null, menuId: null };
    }
    this.current = entry;
    this.restoreCurrentDraft();
    if (entry.draftKey !== null) void this.updateUrl();
    return { entry, isLinkInvalid };
  }

  /** Consecutive choices from one menu share a history entry, so that one Back leaves all of them. */
  openEntry(sketch: Sketch, draftKey: string | null, menuId: string): HistoryEntry {
    const entry = { id: createKey(), sketch, draftKey, menuId };
    if (this.current?.menuId === menuId) {
      this.removeEntry(this.current);
      history.replaceState(entry.id, "");
    } else {
      history.pushState(entry.id, "");
    }
    this.current = entry;
    this.writeEntry(entry);
    void this.updateUrl();
    return entry;
  }

  /** Saves a change. Unless `isEdit`, it creates no draft for an example or a link. */
  saveSketch(sketch: Sketch, isEdit: boolean): void {
    const entry = this.current;
    if (entry === undefined) return;
    entry.sketch = sketch;
    if (isEdit) entry.menuId = null;
    if (!isEdit && entry.draftKey === null) return void this.writeEntry(entry);
    const draftKey = saveDraft(sketch, entry.draftKey);
    entry.draftKey = draftKey ?? entry.draftKey;
    if (this.writeEntry(entry) && draftKey !== null) this.unsavedEntries.delete(entry);
    else this.unsavedEntries.add(entry);
  }

  /** Keeps the program of this tab among the drafts when another tab edits the same one. */
  restoreCurrentDraft(): void {
    const entry = this.current;
    if (entry?.draftKey && !restoreDraft(entry.draftKey, entry.sketch)) this.unsavedEntries.add(entry);
  }

  /** Deletes the current program, and resets the browser's entry to the URL without a fragment. */
  deleteCurrentDraft(): void {
    if (!this.current?.draftKey) return;
    deleteDraft(this.current.draftKey);
    this.removeEntry(this.current);
    history.replaceState(null, "", getBaseUrl());
  }

  /** Returns the link to the current program, or null if it is too large for one. */
  async updateUrl(): Promise<string | null> {
    const entry = this.current;
    if (entry === undefined) return location.href;
    const { sketch } = entry;
    const fragment = await encode(sketch);
    const url = getBaseUrl() + (fragment ?? "");
    if (history.state === entry.id && entry.sketch === sketch) history.replaceState(entry.id, "", url);
    return fragment === null ? null : url;
  }

  /** Returns whether `entry` was stored. If not, its previous version is removed, so the URL applies. */
  private writeEntry(entry: HistoryEntry): boolean {
    this.entries.set(entry.id, entry);
    const isStored = storage.writeValue(entry.id, entry);
    if (!isStored) storage.removeValue(entry.id);
    return isStored;
  }

  private removeEntry(entry: HistoryEntry): void {
    this.entries.delete(entry.id);
    this.unsavedEntries.delete(entry);
    storage.removeValue(entry.id);
  }
}

function readEntry(id: string): HistoryEntry | undefined {
  const value = storage.readValue(id);
  if (!isRecord(value) || !isSketch(value.sketch)) return undefined;
  const readString = (field: unknown) => (typeof field === "string" ? field : null);
  return { id, sketch: value.sketch, draftKey: readString(value.draftKey), menuId: readString(value.menuId) };
}

function getBaseUrl(): string {
  return location.origin + location.pathname + location.search;
}
