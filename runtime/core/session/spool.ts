import { randomUUID } from "node:crypto";
import { open, unlink, type FileHandle } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { StoredHashError } from "../errors.js";

const MOST_IN_MEMORY = 64 * 1024 * 1024;

/** Batches that wait in a temporary file, so that any number of them fit in flat memory. All are written before any is read. */
export class Spool<Batch> {
  /** These come before the file's. The first batch needs no file. */
  private readonly inMemory: Batch[] = [];
  private file: FileHandle | undefined;
  private readonly lengths: number[] = [];
  private next = 0;
  private position = 0;

  async push(batch: Batch): Promise<void> {
    if (this.inMemory.length === 0) {
      this.inMemory.push(batch);
      return;
    }
    const bytes = serialize(batch);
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

/** Unlinked at once, so that no other process can open it and a crash leaves nothing behind. */
async function openUnnamed(): Promise<FileHandle> {
  const path = join(tmpdir(), `storedhash-${randomUUID()}`);
  const file = await open(path, "wx+", 0o600);
  await unlink(path);
  return file;
}
