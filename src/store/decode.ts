import { messageOf, StatekeepError } from './errors.js'

/** Bytes of JSON text, such as a file's content. */
export type JsonBytes = ArrayBuffer | ArrayBufferView

/** Parses JSON text or bytes; any other input is returned as it is. `place` begins the error messages. */
export function decodeJson(input: unknown, place: string): unknown {
  const isBytes = ArrayBuffer.isView(input) || input instanceof ArrayBuffer
  const text = isBytes ? decodeText(input, place) : input
  if (typeof text !== 'string') return text
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ''))
  } catch (cause) {
    // The engine may quote the text around the fault, and that text may hold a secret.
    const reason = messageOf(cause).replace(/, (\.\.\.)?".*/s, '')
    throw new StatekeepError('syntax', `${place}: the text is not valid JSON (${reason})`, { cause })
  }
}

/** JSON starts with an ASCII character, so without a BOM its zero byte gives the byte order. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xfe || first === 0) return 'utf-16be'
  if (first === 0xff || second === 0) return 'utf-16le'
  return 'utf-8'
}

function decodeText(input: JsonBytes, place: string): string {
  const bytes = ArrayBuffer.isView(input)
    ? new Uint8Array(input.buffer, input.byteOffset, input.byteLength)
    : new Uint8Array(input)
  try {
    const text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes)
    // UTF-32 decodes as UTF-16 with a NUL beside every character.
    if (!text.slice(0, 4).includes('\0')) return text
  } catch {
    // Reported below.
  }
  throw new StatekeepError(
    'encoding',
    `${place}: the encoding is not UTF-8 or UTF-16. Save the file as UTF-8`,
  )
}
