import {
  LIMITS,
  PROTOCOL,
  type Address,
  type CreateBody,
  type PartBody,
  type PullQuery,
  type PushBody,
  type UploadedBody,
} from '../sync/remotes/protocol.js'
import type { FileStartBody } from '../sync/remotes/file-protocol.js'
import { messageOf } from '../store/errors.js'
import { isRecord, type Json } from '../store/json.js'
import { Refused } from './answers.js'

const METHODS: Record<Address['action'], string> = {
  pull: 'GET',
  events: 'GET',
  push: 'POST',
  create: 'POST',
  part: 'POST',
  file: 'GET',
  fileStart: 'POST',
  filePart: 'POST',
}

const BODY_TOO_LARGE = `The body is over ${LIMITS.bodyBytes} bytes. Send it in parts`

type Body = Record<string, unknown>

function malformed(message: string): never {
  throw new Refused('malformed', message)
}

/** Whether a value can be a document's name, or the id of a client, an upload or a file. */
export function isName(value: unknown): value is string {
  // PostgreSQL's text has room for neither NUL nor half a surrogate pair.
  return typeof value === 'string' && value.length <= LIMITS.nameLength && /^[^\0\p{Cs}]+$/u.test(value)
}

function name(value: unknown, label: string): string {
  return isName(value)
    ? value
    : malformed(`\`${label}\` must be text of 1 to ${LIMITS.nameLength} characters`)
}

function whole(value: unknown, label: string, least = 0): number {
  const fits = Number.isSafeInteger(value) && (value as number) >= least
  return fits ? (value as number) : malformed(`\`${label}\` must be a whole number from ${least} up`)
}

function wholeInQuery(query: URLSearchParams, key: string, missing?: number): number {
  const text = query.get(key)
  if (text === null) return whole(missing, key)
  return whole(/^\d+$/.test(text) ? Number(text) : NaN, key)
}

/** Reads and checks all that can be known of a request before its body. */
export function readAddress(request: Request): Address & PullQuery {
  const { method, headers } = request
  if (method !== 'GET' && method !== 'POST') throw new Refused('method', 'Only GET and POST are served here')
  if (Number(headers.get('content-length')) > LIMITS.bodyBytes) throw new Refused('tooLarge', BODY_TOO_LARGE)
  const query = new URL(request.url).searchParams
  if (query.get('protocol') !== String(PROTOCOL)) {
    malformed(
      `This is a Statekeep sync server, and \`protocol\` must be ${PROTOCOL}. Connect with syncRemote`,
    )
  }
  const action = query.get('action') as Address['action']
  if (!Object.hasOwn(METHODS, action))
    malformed(`\`action\` must be one of ${Object.keys(METHODS).join(', ')}`)
  if (METHODS[action] !== method) throw new Refused('method', `A ${action} must be a ${METHODS[action]}`)
  return {
    protocol: PROTOCOL,
    action,
    document: name(query.get('document'), 'document'),
    version: wholeInQuery(query, 'version'),
    client: name(query.get('client'), 'client'),
    cursor: query.get('cursor') ?? undefined,
    settled: wholeInQuery(query, 'settled', 0),
    snapshot: query.get('snapshot') ?? undefined,
    part: wholeInQuery(query, 'part', 0),
  }
}

/** Reads what a request for a file adds to the query string. */
export function readFileQuery(request: Request): { id: string; part: number } {
  const query = new URL(request.url).searchParams
  return { id: name(query.get('file'), 'file'), part: wholeInQuery(query, 'part', 0) }
}

/** Reads a JSON body, and stops as soon as it is too large. */
export async function readBody(request: Request): Promise<Body> {
  const chunks = await readChunks(request, LIMITS.bodyBytes, BODY_TOO_LARGE)
  // A page of another site cannot send this type without asking first, so cookies alone write nothing.
  if (!/^application\/json\s*(;|$)/i.test(request.headers.get('content-type') ?? '')) {
    throw new Refused('contentType', 'Content-Type must be application/json')
  }
  const decoder = new TextDecoder('utf-8', { fatal: true })
  let text
  try {
    text = chunks.map((chunk) => decoder.decode(chunk, { stream: true })).join('') + decoder.decode()
  } catch {
    malformed('The body is not UTF-8')
  }
  return parseBody(text)
}

/** Reads a body, and refuses it with `tooLarge` as the message as soon as it has more than `most` bytes. */
export async function readChunks(request: Request, most: number, tooLarge: string): Promise<Uint8Array[]> {
  const chunks: Uint8Array[] = []
  const reader = request.body?.getReader()
  if (!reader) return chunks
  let size = 0
  while (true) {
    const { value } = await reader.read().catch(() => malformed('The body was cut off'))
    if (!value) return chunks
    size += value.length
    if (size > most) throw new Refused('tooLarge', tooLarge)
    chunks.push(value)
  }
}

/** Parses the text of a body, within the limit on depth. */
export function parseBody(text: string): Body {
  if (nestsTooDeep(text)) throw new Refused('limit', `The body nests past ${LIMITS.depth} levels`)
  let body: unknown
  try {
    body = JSON.parse(text)
  } catch (error) {
    malformed(`The body is not JSON: ${messageOf(error)}`)
  }
  return isRecord(body) ? body : malformed('The body must be a JSON object')
}

function nestsTooDeep(text: string): boolean {
  let inString = false
  let depth = 0
  for (let index = 0; index < text.length; index++) {
    const char = text[index]
    if (char === '"') {
      inString = !inString
    } else if (inString) {
      // The character after a backslash may be a quote that does not end the string.
      if (char === '\\') index++
    } else if (char === ']' || char === '}') {
      depth--
    } else if (char === '[' || char === '{') {
      depth++
      if (depth > LIMITS.depth) return true
    }
  }
  return false
}

/** Checks the body of a push. The changes in it are checked later, one change set at a time. */
export function asPush({ settled, cursor, changeSets, stopAtConflict }: Body): PushBody {
  if (!Array.isArray(changeSets)) malformed('`changeSets` must be a list')
  if (changeSets.length > LIMITS.changeSetsPerPush) {
    throw new Refused('limit', `A push holds at most ${LIMITS.changeSetsPerPush} change sets`)
  }
  let last = 0
  let total = 0
  const checked = changeSets.map((changeSet: unknown, index) => {
    const place = `changeSets[${index}]`
    if (!isRecord(changeSet) || !Array.isArray(changeSet.changes))
      malformed(`\`${place}.changes\` must be a list`)
    last = whole(changeSet.counter, `${place}.counter`, last + 1)
    total += changeSet.changes.length
    return { counter: last, changes: changeSet.changes as Json[] }
  })
  if (total > LIMITS.changesPerPush) {
    throw new Refused('limit', `A push holds at most ${LIMITS.changesPerPush} changes`)
  }
  return {
    settled: whole(settled, 'settled'),
    cursor: cursor == null ? undefined : name(cursor, 'cursor'),
    changeSets: checked,
    stopAtConflict: stopAtConflict === true,
  }
}

/** Checks the body of a create. */
export function asCreate({ counter, state }: Body): CreateBody {
  if (!isRecord(state)) malformed('`state` must be an object')
  return { counter: whole(counter, 'counter', 1), state: state as Json }
}

/** Checks the body of one part of an upload. */
export function asUploadPart({ upload, part, text }: Body): PartBody {
  if (typeof text !== 'string' || /[\0\p{Cs}]/u.test(text)) malformed('`text` must be a piece of JSON text')
  if (text.length > LIMITS.partLength) {
    throw new Refused('tooLarge', `A part holds at most ${LIMITS.partLength} characters`)
  }
  const checked = { upload: name(upload, 'upload'), part: whole(part, 'part'), text }
  checkPartCount(checked.part + 1)
  return checked
}

/** Checks the body that begins the upload of a file. */
export function asFileStart({ name, size }: Body): FileStartBody {
  if (typeof name !== 'string') malformed('`name` must be text')
  return { name, size: whole(size, 'size') }
}

/** Checks a body that stands for an upload. */
export function asUploaded({ upload, parts }: Body): UploadedBody {
  const checked = { upload: name(upload, 'upload'), parts: whole(parts, 'parts', 1) }
  checkPartCount(checked.parts)
  return checked
}

function checkPartCount(count: number): void {
  if (count <= LIMITS.parts) return
  throw new Refused('tooLarge', `An upload has at most ${LIMITS.parts} parts. Split the data over documents`)
}
