import { randomUUID } from "node:crypto";
import { open, unlink, type FileHandle } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { StoredHashError } from "../errors.js";

/** Batches that wait in a temporary file, so that any number of them fit in flat memory. All are written before any is read. */
export class Spool<Batch> {
  /** The first needs no file. */
  private first: Batch | undefined;
  private file: FileHandle | undefined;
  private readonly lengths: number[] = [];
  private next = 0;
  private position = 0;

  async push(batch: Batch): Promise<void> {
    if (this.first === undefined) {
      this.first = batch;
      return;
    }
    const bytes = serialize(batch);
    try {
      this.file ??= await openUnnamed();
      await this.file.appendFile(bytes);
    } catch (cause) {
      throw new StoredHashError(
        `rows could not be set aside in ${tmpdir()}; point TMPDIR at a folder with room`,
        { cause },
      );
    }
    this.lengths.push(bytes.length);
  }

  async shift(): Promise<Batch | undefined> {
    const { first } = this;
    this.first = undefined;
    if (first !== undefined) return first;
    const length = this.lengths[this.next++];
    if (length === undefined || !this.file) return undefined;
    const bytes = Buffer.allocUnsafe(length);
    await this.file.read(bytes, 0, length, this.position);
    this.position += length;
    return deserialize(bytes) as Batch;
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
