// The edited programs of all tabs, in `localStorage`.
//
// A key is never reused for other contents: a save writes a new key and then removes the previous one.
// So two tabs that edit the same draft cannot overwrite each other.

import { isSketch, type Sketch } from "./link";
import { createKey, JsonStorage } from "./storage";

export interface Draft {
  key: string;
  savedAt: Date;
  sketch: Sketch;
}

const storage = new JsonStorage("localStorage", "draft");

/** Returns the most recently saved draft first. */
export function listDrafts(): Draft[] {
  const keys = storage.listKeys().sort().reverse();
  return keys.flatMap((key) => {
    const sketch = storage.readValue(key);
    return isSketch(sketch) ? [{ key, savedAt: new Date(parseInt(key)), sketch }] : [];
  });
}

/** Returns the new key, or null if the storage refuses `sketch` and so keeps `previousKey`. */
export function saveDraft(sketch: Sketch, previousKey: string | null): string | null {
  const key = createKey();
  if (!storage.writeValue(key, sketch)) return null;
  if (previousKey !== null) deleteDraft(previousKey);
  return key;
}

/** Writes `sketch` again if another tab or history entry has removed `key`. Returns false if that fails. */
export function restoreDraft(key: string, sketch: Sketch): boolean {
  return storage.listKeys().includes(key) || storage.writeValue(key, sketch);
}

export function deleteDraft(key: string): void {
  storage.removeValue(key);
}
