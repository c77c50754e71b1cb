import type { Result, Statement } from "../../core/dialect.js";
import type { Cursor } from "../../core/driver.js";
import type { PgClient } from "./client.js";
import { LeanQuery, type FloatSetting } from "./lean-query.js";

/** A cursor that leaves nothing on the server: one statement, whose rows are held back by pausing the socket. */
export class PausedQuery extends LeanQuery implements Cursor {
  readonly blocksApp = true;
  private readonly socket: PgClient["connection"]["stream"];
  /** None, once the rest is to be thrown away. */
  private wanted = 1;
  private outcome: { error: Error | null } | undefined;
  private wake = (): void => undefined;

  constructor(client: PgClient, statement: Statement, floats: FloatSetting) {
    super([statement], undefined, floats, (error) => {
      this.outcome = { error };
      this.socket.resume();
      this.wake();
    });
    this.socket = client.connection.stream;
  }

  override handleDataRow(message: { fields: unknown[] }): void {
    if (this.wanted === 0) return;
    super.handleDataRow(message);
    if (this.rows.length < this.wanted) return;
    this.socket.pause();
    this.wake();
  }

  async read(count: number): Promise<Result> {
    this.wanted = count;
    if (this.rows.length < count) await this.more();
    if (this.outcome?.error) throw this.outcome.error;
    const rows = this.rows.splice(0, count);
    return { rows, count: rows.length, fields: this.fields };
  }

  close(): Promise<void> {
    this.wanted = 0;
    return this.more();
  }

  private more(): Promise<void> {
    return new Promise((resolve) => {
      if (this.outcome) return resolve();
      this.wake = resolve;
      this.socket.resume();
    });
  }
}
