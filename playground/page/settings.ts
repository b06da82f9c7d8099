// The selected process, and the indices and inputs of every process of one program.

import type { FieldValues, Sketch } from "./link";
import type { Entry } from "./protocol";

const FIELD_KINDS = ["indices", "inputs"] as const;
export type FieldKind = (typeof FIELD_KINDS)[number];
type Fields = Record<FieldKind, Map<string, string>>;

/** What identifies a process across an edit. A stored sketch has no `declaration`. */
type Signature = Record<FieldKind, { name: string }[]> & { name: string; declaration?: string };

export class ProcessSettings {
  /** The user's choice, which applies again when that process reappears in the program. */
  private requestedName: string;
  private selectedName: string;
  /** Includes processes that the program has lost, so that an undo restores their values. */
  private readonly fieldsByProcess = new Map<string, Fields>();
  /** Those of the last version of the program that had a runnable process. */
  private signatures: Signature[] = [];

  constructor({ settings, otherProcesses }: Omit<Sketch, "text">) {
    this.requestedName = this.selectedName = settings.process;
    for (const [name, values] of Object.entries({ ...otherProcesses, [settings.process]: settings })) {
      const fields = createFields(values);
      const listNames = (kind: FieldKind) => [...fields[kind].keys()].map((name) => ({ name }));
      this.fieldsByProcess.set(name, fields);
      if (name !== "") {
        this.signatures.push({ name, indices: listNames("indices"), inputs: listNames("inputs") });
      }
    }
  }

  serialize(until: string): Omit<Sketch, "text"> {
    const others = [...this.fieldsByProcess]
      .filter(([name, { indices, inputs }]) => name !== this.selectedName && indices.size + inputs.size > 0)
      .map(([name, fields]) => [name, serializeFields(fields)] as const);
    return {
      settings: { process: this.selectedName, ...serializeFields(this.getSelectedFields()), until },
      otherProcesses: Object.fromEntries(others),
    };
  }

  getValue(kind: FieldKind, name: string): string {
    return this.getSelectedFields()[kind].get(name) ?? "";
  }

  setValue(kind: FieldKind, name: string, value: string): void {
    this.getSelectedFields()[kind].set(name, value);
    this.requestedName = this.selectedName;
  }

  requestProcess(name: string): void {
    this.requestedName = name;
  }

  /** Follows each rename of a process, an index or a channel, and returns the selected one of `entries`. */
  selectEntry(entries: Entry[]): Entry | undefined {
    const lastEntry = entries.at(-1);
    if (lastEntry === undefined) return undefined;
    for (const [before, after] of matchProcesses(this.signatures, entries)) {
      if (before.name !== after.name) this.renameProcess(before, after);
      if (this.fieldsByProcess.has(after.name)) this.renameFields(before, after);
    }
    this.signatures = entries;
    const findEntry = (name: string) => entries.find((it) => it.name === name);
    const entry =
      findEntry(this.requestedName) ?? findEntry(this.selectedName) ?? findEntry("main") ?? lastEntry;
    this.selectProcess(entry);
    return entry;
  }

  /** A field that has no value yet copies that of another process's field of the same name. */
  private selectProcess(entry: Entry): void {
    const sources = [this.getSelectedFields(), ...this.fieldsByProcess.values()];
    this.selectedName = entry.name;
    const fields = this.getSelectedFields();
    for (const kind of FIELD_KINDS) {
      for (const { name } of entry[kind]) {
        const source = [fields, ...sources].find((it) => it[kind].has(name));
        fields[kind].set(name, source?.[kind].get(name) ?? "");
      }
    }
  }

  /** Unless only the name differs, `after` may be an unrelated process, so neither loses its values. */
  private renameProcess(before: Signature, after: Signature): void {
    const fields = this.fieldsByProcess.get(before.name);
    const isSameProcess = hasSameDeclaration(before, after);
    if (fields !== undefined && (isSameProcess || !this.fieldsByProcess.has(after.name))) {
      this.fieldsByProcess.set(after.name, structuredClone(fields));
    }
    if (isSameProcess) this.fieldsByProcess.delete(before.name);
    if (this.requestedName === before.name) this.requestedName = after.name;
    if (this.selectedName === before.name) this.selectedName = after.name;
  }

  private renameFields(before: Signature, after: Signature): void {
    for (const kind of FIELD_KINDS) {
      const values = this.fieldsByProcess.get(after.name)?.[kind];
      const added = subtractByName(after[kind], before[kind]);
      for (const { name } of subtractByName(before[kind], after[kind])) {
        const [value, successor] = [values?.get(name), added.shift()];
        if (value === undefined || successor === undefined) continue;
        values?.delete(name);
        values?.set(successor.name, value);
      }
    }
  }

  private getSelectedFields(): Fields {
    const fields = this.fieldsByProcess.get(this.selectedName) ?? createFields({ indices: {}, inputs: {} });
    this.fieldsByProcess.set(this.selectedName, fields);
    return fields;
  }
}

function createFields({ indices, inputs }: FieldValues): Fields {
  return { indices: new Map(Object.entries(indices)), inputs: new Map(Object.entries(inputs)) };
}

function serializeFields({ indices, inputs }: Fields): FieldValues {
  return { indices: Object.fromEntries(indices), inputs: Object.fromEntries(inputs) };
}

function subtractByName<Item extends { name: string }>(items: Item[], excluded: { name: string }[]): Item[] {
  return items.filter(({ name }) => excluded.every((it) => it.name !== name));
}

/** Pairs each process before an edit with one after it, by the most specific criterion that matches. */
function matchProcesses(before: Signature[], after: Signature[]): Map<Signature, Signature> {
  const pairs = new Map<Signature, Signature>();
  const unmatched = new Set(after);
  for (const isMatch of [hasSameName, hasSameDeclaration, hasSameFieldNames, () => true]) {
    for (const signature of before.filter((it) => !pairs.has(it))) {
      const match = [...unmatched].find((it) => isMatch(signature, it));
      if (match === undefined) continue;
      pairs.set(signature, match);
      unmatched.delete(match);
    }
  }
  return pairs;
}

function hasSameName(left: Signature, right: Signature): boolean {
  return left.name === right.name;
}

/** Whether the declarations are equal apart from the name of the process. */
function hasSameDeclaration(left: Signature, right: Signature): boolean {
  return left.declaration?.replace(`decl ${left.name}`, () => `decl ${right.name}`) === right.declaration;
}

function hasSameFieldNames(left: Signature, right: Signature): boolean {
  const joinNames = (fields: { name: string }[]) => fields.map((it) => it.name).join();
  return FIELD_KINDS.every((kind) => joinNames(left[kind]) === joinNames(right[kind]));
}
