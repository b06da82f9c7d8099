// Makes elements. A string always becomes a text node, and never markup.

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function byId<Kind extends HTMLElement>(id: string, kind: new () => Kind): Kind {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page has no #${id}`);
  return found;
}

/** A sentence in which backquotes mark code. One that is also a type's tick stays inside its code. */
export function prose(text: string): (Node | string)[] {
  const parts = text.split(/(?<![\w$'])`(.+?)`(?![\w$'([+&?!<`{])/);
  return parts.map((part, at) => (at % 2 === 1 ? element("code", {}, part) : part));
}

export function reason(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
