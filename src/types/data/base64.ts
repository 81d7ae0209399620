/** The native codecs, where the runtime has them. */
interface Natives {
  Uint8Array: { fromBase64?(text: string): Uint8Array; prototype: { toBase64?(): string } }
  Buffer?: { from(bytes: Uint8Array): { toString(encoding: 'base64'): string } }
}

/** How many bytes become characters in one call. Many more would overflow the stack. */
const SLICE = 8192

/** Bytes as base64 text. */
export function toBase64(bytes: Uint8Array): string {
  const { Uint8Array: Bytes, Buffer } = globalThis as unknown as Natives
  if (Bytes.prototype.toBase64) return Bytes.prototype.toBase64.call(bytes)
  if (Buffer) return Buffer.from(bytes).toString('base64')
  let characters = ''
  for (let start = 0; start < bytes.length; start += SLICE) {
    characters += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(start, start + SLICE))
  }
  return btoa(characters)
}

/** The bytes of base64 text. It throws for other text, which `Buffer` would misread. */
export function fromBase64(text: string): Uint8Array {
  const { Uint8Array: Bytes } = globalThis as unknown as Natives
  if (Bytes.fromBase64) return Bytes.fromBase64(text)
  const characters = atob(text)
  const bytes = new Uint8Array(characters.length)
  for (let index = 0; index < bytes.length; index++) bytes[index] = characters.charCodeAt(index)
  return bytes
}
