import { createHash } from "node:crypto";
import type { Statement } from "../../core/dialect.js";
import type { RunContext } from "../../core/driver.js";

const MAX_REMEMBERED = 2000;
const MAX_NAMED_LENGTH = 8192;

/** Names for prepared statements, shared by a pool's connections. */
export class StatementNames {
  /** Set once a pooler has shown itself by mixing up the server's connections. */
  disabled = false;
  private readonly names = new Map<string, string | undefined>();
  private generation = 0;

  /** A text is named on its second run, so that statements that run once do not count towards the limit. */
  of(text: string): string | undefined {
    if (this.disabled || text.length > MAX_NAMED_LENGTH) return undefined;
    const known = this.names.get(text);
    if (known !== undefined) return known;
    if (!this.names.has(text)) {
      if (this.names.size >= MAX_REMEMBERED) this.names.clear();
      this.names.set(text, undefined);
      return undefined;
    }
    // A hash, since behind a pooler two clients with one name for different SQL would run each other's statements.
    const name = `sh_${createHash("sha256").update(text).digest("hex").slice(0, 32)}_${this.generation}`;
    this.names.set(text, name);
    return name;
  }

  /** Whether a prepared statement that failed with this SQLSTATE may work unprepared. */
  mayBeStale(state = ""): boolean {
    const isMixedUp = state === "26000" || state === "42P05";
    this.disabled ||= isMixedUp;
    return isMixedUp || /^(0A000|22003|22P02|42804|42883)$/.test(state);
  }

  /** After a schema change the old name would fail for as long as the connection lives. */
  retire(text: string): void {
    this.generation++;
    this.names.set(text, undefined);
  }
}

/** What a statement is named by. */
export function keyOf({ text }: Statement, { settings }: RunContext): string {
  return settings ? settings.planKey + text : text;
}
