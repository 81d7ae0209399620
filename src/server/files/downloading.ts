import {
  FILE_CONTENT_TYPE,
  FILE_PART_BYTES,
  partCount,
  partLength,
} from '../../sync/remotes/file-protocol.js'
import { Refused } from '../answers.js'
import type { FileRow } from './file-row.js'

/** The most characters of a name that go into a header. File systems take no more. */
const NAME_LENGTH = 255

/** Answers with a finished file from part `first` on. It reads each part only when the client has room for it. */
export async function download(
  row: FileRow | undefined,
  first: number,
  readPart: (part: number, length: number) => Promise<Uint8Array>,
  report: (error: unknown) => void,
): Promise<Response> {
  if (row?.state === 'deleted') {
    throw new Refused(
      'noFile',
      'The file was deleted, as nothing referred to it for a long time. Only a device that still has it can bring it back',
    )
  }
  if (row?.state !== 'stored' || row.size === null || row.name === null) {
    throw new Refused('noFile', 'The file has not reached the server yet')
  }
  const { size } = row
  const count = partCount(size)
  if (first > count) throw new Refused('malformed', `\`part\` must be at most ${count}`)

  const read = (part: number) => readPart(part, partLength(size, part))
  // The first part is read while a failure can still be answered with a status.
  const opening = first < count ? [await read(first)] : []
  let next = first + opening.length
  const source: UnderlyingDefaultSource<Uint8Array> = {
    async pull(controller) {
      const ready = opening.pop()
      if (ready) return controller.enqueue(ready)
      if (next === count) return controller.close()
      try {
        controller.enqueue(await read(next))
        next++
      } catch (error) {
        if (error instanceof Refused && error.cause !== undefined) report(error.cause)
        throw error
      }
    },
  }
  return new Response(new ReadableStream(source, { highWaterMark: 0 }), {
    headers: {
      'content-type': FILE_CONTENT_TYPE,
      'content-length': String(Math.max(0, size - first * FILE_PART_BYTES)),
      'content-disposition': attachment(JSON.parse(row.name) as string),
      'x-content-type-options': 'nosniff',
      'content-security-policy': "default-src 'none'; sandbox",
      'cache-control': 'no-store, no-transform',
    },
  })
}

/** The `Content-Disposition` that has a browser save a file under its name (RFC 6266). */
function attachment(name: string): string {
  // Separators would make the name a path, and marks that turn the text around could hide its extension.
  const harmless = name.replace(/[/\\\p{Cc}\p{Cs}\p{Bidi_Control}]/gu, '_').replace(/^\.*$/, 'file')
  const short = Array.from(harmless).slice(-NAME_LENGTH).join('')
  const ascii = short.replace(/[^\w .()+,-]/gu, '_')
  const encoded = encodeURIComponent(short).replace(
    /['()*]/g,
    (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`,
  )
  return `attachment; filename="${ascii}"; filename*=UTF-8''${encoded}`
}
