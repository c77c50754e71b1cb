import { randomUUID } from "node:crypto";
import { open, unlink, type FileHandle } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { StoredHashError } from "../errors.js";
import { isBytes } from "../values/realm.js";

const MOST_IN_MEMORY = 64 * 1024 * 1024;

/** Batches that wait in a temporary file, so that any number of them fit in flat memory. All are written before any is read. */
export class Spool<Batch> {
  /** These come before the file's. The first batch needs no file. */
  private readonly inMemory: Batch[] = [];
  private file: FileHandle | undefined;
  private readonly lengths: number[] = [];
  private keptBytes = 0;
  private next = 0;
  private position = 0;

  async push(batch: Batch): Promise<void> {
    if (this.inMemory.length === 0) {
      this.inMemory.push(batch);
      return;
    }
    let bytes: Buffer;
    try {
      bytes = serialize(batch);
    } catch (error) {
      if ((error as { code?: unknown }).code !== "ERR_METHOD_NOT_IMPLEMENTED")
        throw error;
      this.keepInMemory(batch);
      return;
    }
    try {
      this.file ??= await openUnnamed();
      await this.file.appendFile(bytes);
    } catch (cause) {
      throw new StoredHashError(
        `rows could not be written to a temporary file in ${tmpdir()}; point TMPDIR at a folder with room`,
        { cause },
      );
    }
    this.lengths.push(bytes.length);
  }

  /** workerd cannot serialize, and its files would be in memory anyway. */
  private keepInMemory(batch: Batch): void {
    this.keptBytes += bytesIn(batch);
    if (this.keptBytes > MOST_IN_MEMORY)
      throw new StoredHashError(
        "a stream had to give up its connection with over 64 MB unread, and this runtime has no temporary files; " +
          "make no other call on its connection inside the loop, or read with page",
      );
    this.inMemory.push(batch);
  }

  async shift(): Promise<Batch | undefined> {
    return this.inMemory.shift() ?? this.read();
  }

  private async read(): Promise<Batch | undefined> {
    const length = this.lengths[this.next++];
    if (length === undefined || !this.file) return undefined;
    const bytes = Buffer.allocUnsafe(length);
    await this.file.read(bytes, 0, length, this.position);
    this.position += length;
    return deserialize(bytes) as Batch;
  }

  /** Closes the file, and keeps in memory what is left in it. Returns false if that is too much, and so is dropped. */
  async moveToMemory(): Promise<boolean> {
    const left = this.lengths
      .slice(this.next)
      .reduce((sum, one) => sum + one, 0);
    const fits = left <= MOST_IN_MEMORY;
    try {
      if (fits)
        for (let batch; (batch = await this.read());) this.inMemory.push(batch);
    } finally {
      await this.close();
    }
    return fits;
  }

  async close(): Promise<void> {
    await this.file?.close();
  }
}

/** An estimate, for rows of values. */
function bytesIn(value: unknown): number {
  if (Array.isArray(value))
    return value.reduce((sum: number, item) => sum + bytesIn(item), 16);
  return 16 + (typeof value === "string" || isBytes(value) ? value.length : 0);
}

/** Unlinked at once, so that no other process can open it and a crash leaves nothing behind. */
async function openUnnamed(): Promise<FileHandle> {
  const path = join(tmpdir(), `storedhash-${randomUUID()}`);
  const file = await open(path, "wx+", 0o600);
  await unlink(path);
  return file;
}
