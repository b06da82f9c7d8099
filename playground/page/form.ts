// The form that says what to run.

import { byId, element } from "./dom";
import { FIRST } from "./examples";
import type { Sketch } from "./link";
import type { Entry } from "./protocol";
import { ProcessSettings, type FieldKind } from "./settings";

export class RunForm {
  private readonly menu = byId("process", HTMLSelectElement);
  private readonly until = byId("until", HTMLInputElement);
  private entries: Entry[] = [];
  private settings = new ProcessSettings(FIRST);

  constructor() {
    this.menu.addEventListener("input", () => {
      this.settings.requestProcess(this.menu.value);
      this.showFields(this.settings.selectEntry(this.entries));
    });
  }

  serialize(): Omit<Sketch, "text"> {
    return this.settings.serialize(this.until.value);
  }

  /** For another program, whose entries are not known yet. */
  reset(sketch: Sketch): void {
    this.settings = new ProcessSettings(sketch);
    this.until.value = sketch.settings.until;
    this.offer([]);
  }

  /** With null for a program that has errors. */
  offer(entries: Entry[] | null): void {
    byId("outdated", HTMLParagraphElement).hidden = entries !== null || this.entries.length === 0;
    if (entries === null) return;
    if (entries.length > 0 && JSON.stringify(entries) === JSON.stringify(this.entries)) return;
    this.entries = entries;
    const selected = this.settings.selectEntry(entries);
    this.menu.replaceChildren(
      ...entries.map((it) => element("option", { selected: it === selected }, it.name)),
    );
    if (entries.length === 0) this.menu.append(element("option", {}, "none that checks yet"));
    this.menu.disabled = entries.length === 0;
    this.showFields(selected);
  }

  private showFields(entry: Entry | undefined): void {
    const field = (control: HTMLInputElement | HTMLTextAreaElement, kind: FieldKind, name: string) => {
      control.addEventListener("input", () => this.settings.setValue(kind, name, control.value));
      return Object.assign(control, {
        value: this.settings.getValue(kind, name),
        spellcheck: false,
        autocapitalize: "off",
      });
    };
    const indices = entry?.indices.map(({ name, sort }) =>
      element(
        "label",
        {},
        element("code", {}, `${name} = `),
        field(element("input", { size: 6, placeholder: sort }), "indices", name),
      ),
    );
    const inputs = entry?.inputs.map(({ name, type }) => {
      const box = element("textarea", {
        rows: 2,
        placeholder: "Labels and numbers, with spaces between them",
      });
      return element(
        "label",
        {},
        "Input on ",
        element("code", {}, `${name} : ${type}`),
        field(box, "inputs", name),
      );
    });
    byId("declaration", HTMLElement).textContent = entry?.declaration ?? "";
    byId("fields", HTMLDivElement).replaceChildren(...(indices ?? []), ...(inputs ?? []));
  }
}
