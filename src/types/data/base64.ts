/** Node's view of some bytes. */
interface NodeBuffer {
  toString(encoding: 'base64'): string
  write(text: string, encoding: 'base64'): number
}

/** The native codecs, where the runtime has them. */
interface Natives {
  Uint8Array: { fromBase64?(text: string): Uint8Array; prototype: { toBase64?(): string } }
  Buffer?: { from(memory: ArrayBufferLike, start: number, length: number): NodeBuffer }
}

const natives = globalThis as unknown as Natives

/** How many bytes become characters in one call. Many more would overflow the stack. */
const SLICE = 8192

function bufferOver(bytes: Uint8Array): NodeBuffer | undefined {
  return natives.Buffer?.from(bytes.buffer, bytes.byteOffset, bytes.length)
}

/** Bytes as base64 text. */
export function toBase64(bytes: Uint8Array): string {
  const text = natives.Uint8Array.prototype.toBase64?.call(bytes) ?? bufferOver(bytes)?.toString('base64')
  if (text !== undefined) return text
  let characters = ''
  for (let start = 0; start < bytes.length; start += SLICE) {
    characters += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(start, start + SLICE))
  }
  return btoa(characters)
}

/** The bytes of base64 text. It throws for other text. */
export function fromBase64(text: string): Uint8Array {
  if (natives.Uint8Array.fromBase64) return natives.Uint8Array.fromBase64(text)
  const digits = text.length - Number(text.endsWith('=')) - Number(text.endsWith('=='))
  const bytes = new Uint8Array(Math.floor((digits * 3) / 4))
  const buffer = bufferOver(bytes)
  buffer?.write(text, 'base64')
  // A Buffer reads any text without complaint, so it is believed only if it gives the same text back.
  if (buffer?.toString('base64') === text) return bytes
  const characters = atob(text)
  for (let index = 0; index < characters.length; index++) bytes[index] = characters.charCodeAt(index)
  // White space in the text has made the array too long.
  return characters.length < bytes.length ? bytes.slice(0, characters.length) : bytes
}
