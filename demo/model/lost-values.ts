// A conflict's path in the tracker is a collection, a record's id, a field, and an item of that field.
import { assign, type Collection } from 'statekeep'
import type { Conflict } from 'statekeep/persist'
import { guest, PRIORITIES, STATUSES, type Label } from './records.js'
import type { Tracker } from './tracker.js'

type Fields = Record<string, unknown>

/** A path names its collection only at run time, so the type of one stands for all four. */
type Records = Collection<Label>

const asGuest = { operator: guest }

/** Writes a lost value again, as an ordinary edit. It throws if the record's rules refuse that. */
export function restore(tracker: Tracker, conflict: Conflict): void {
  const [collection, id] = conflict.path
  const records = recordsOf(tracker, collection)
  const record = records.get(id)
  const fields = fieldsOf(conflict, record?.toJSON() ?? {})
  if (record) {
    assign(record, fields, asGuest)
    return
  }
  // The entry holds the lost edit, and not the rest of the deleted record.
  const placeholder = collection === 'tasks' ? { title: 'Restored task' } : { name: 'Restored' }
  records.add({ ...placeholder, ...fields, id } as never, asGuest)
}

/** The words for an entry: the record's name if it is still there, the field, and the lost value. */
export function describe(tracker: Tracker, { path, value }: Conflict) {
  const [collection, id, field] = path
  const record = recordsOf(tracker, collection).get(id)?.toJSON()
  return {
    record: record && nameOf(record),
    field: field === 'notes' ? 'description' : field,
    value: textOf(tracker, field, value),
  }
}

function recordsOf(tracker: Tracker, name: string): Records {
  return tracker[name as 'labels']
}

/** The fields to write, so that a record has the lost value again. */
function fieldsOf({ path, value }: Conflict, present: Fields): Fields {
  const [, , field, item] = path
  if (field === undefined) {
    // Only the library writes these two.
    const { id: _id, createdAt: _createdAt, ...fields } = value as Fields
    return fields
  }
  if (item === undefined) return { [field]: value }
  const items = (present[field] ?? []) as unknown[]
  return { [field]: [...new Set([...items, value])] }
}

function nameOf(record: Fields): string {
  return String(record.title ?? record.name)
}

function textOf(tracker: Tracker, field: string | undefined, value: unknown): string {
  if (value === null || value === undefined || value === '') return 'empty'
  if (Array.isArray(value)) return value.map((item) => textOf(tracker, field, item)).join(', ')
  if (typeof value === 'object') return nameOf(value as Fields)
  const text = String(value as string | number | boolean)
  const linked = { project: tracker.projects, assignee: tracker.people, labels: tracker.labels }[field ?? '']
  if (linked) return linked.get(text)?.name ?? text
  if (field === 'status') return STATUSES[text as keyof typeof STATUSES]
  return field === 'priority' ? PRIORITIES[Number(text)] : text
}
