import { isRecord } from '../../store/json.js'
import { operatorText, type Caller } from '../clients.js'
import type { Sql } from '../database.js'
import { isName } from '../request.js'

/**
 * Notes the files that a write refers to, in its transaction. `texts` is the JSON that it stores.
 *
 * A reference reaches other users before the bytes do, so a new id is reserved for its writer. A finished
 * file counts as in use again, even if the reference is gone before a sweep sees it.
 */
export async function noteReferences(sql: Sql, caller: Caller, texts: readonly string[]): Promise<void> {
  const ids = new Set<string>()
  for (const text of texts) {
    const mayHoldFile = text.includes('"size":') && text.includes('"type":')
    if (!mayHoldFile) continue
    visit(JSON.parse(text), (value) => {
      if (isFile(value)) ids.add(value.id)
    })
  }
  if (ids.size === 0) return
  await sql(
    `INSERT INTO statekeep_files (document, id, owner) SELECT $1, unnest($2::text[]), $3
     ON CONFLICT (document, id) DO UPDATE SET idle_since = NULL, swept_cursor = NULL
     WHERE statekeep_files.state = 'stored'`,
    [caller.document, [...ids], operatorText(caller.operator)],
  )
}

/**
 * The ids that occur in JSON as a string or a key. Any such place counts, whatever the classes say of it:
 * a field that this server does not know, or one that holds the id alone, keeps its file too.
 */
export function mentionedIn(json: unknown, ids: ReadonlySet<string>): Set<string> {
  const found = new Set<string>()
  visit(json, (value) => {
    if (typeof value === 'string' && ids.has(value)) found.add(value)
  })
  return found
}

function isFile(value: unknown): value is { id: string } {
  if (!isRecord(value)) return false
  const { id, name, type, size } = value
  const hasFields = typeof name === 'string' && typeof type === 'string' && typeof size === 'number'
  return hasFields && isName(id) && Object.keys(value).length === 4
}

/** Calls `see` with every value and key in JSON. */
function visit(json: unknown, see: (value: unknown) => void): void {
  see(json)
  if (Array.isArray(json)) {
    for (const item of json) visit(item, see)
  } else if (isRecord(json)) {
    for (const key of Object.keys(json)) {
      see(key)
      visit(json[key], see)
    }
  }
}
