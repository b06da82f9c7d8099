// Web Storage, which throws if the browser blocks it or if its quota is exceeded.

/** Pages of one origin share their storage. */
const KEY_PREFIX = "tstc-playground:";

export class JsonStorage {
  private readonly prefix: string;

  constructor(
    private readonly area: "localStorage" | "sessionStorage",
    namespace: string,
  ) {
    this.prefix = `${KEY_PREFIX}${namespace}:`;
  }

  listKeys(): string[] {
    const keys = this.access((storage) => Object.keys(storage)) ?? [];
    return keys.filter((key) => key.startsWith(this.prefix)).map((key) => key.slice(this.prefix.length));
  }

  /** Returns null if `key` has no readable value. */
  readValue(key: string): unknown {
    return this.access((storage): unknown => JSON.parse(storage.getItem(this.prefix + key) ?? "null"));
  }

  /** Returns whether `value` was stored. */
  writeValue(key: string, value: unknown): boolean {
    return this.access((storage) => storage.setItem(this.prefix + key, JSON.stringify(value))) !== null;
  }

  removeValue(key: string): void {
    this.access((storage) => storage.removeItem(this.prefix + key));
  }

  /** Returns null if `operation` throws. */
  private access<Result>(operation: (storage: Storage) => Result): Result | null {
    try {
      return operation(window[this.area]);
    } catch {
      return null;
    }
  }
}

/** Returns a unique key that starts with the current time in milliseconds. */
export function createKey(): string {
  return `${Date.now()}-${crypto.getRandomValues(new Uint32Array(2)).join("-")}`;
}
