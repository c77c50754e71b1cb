export function hex(bytes: Uint8Array): string {
  return toBuffer(bytes).toString("hex");
}

export function toBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
