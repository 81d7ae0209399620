// Reads the reasons in the answer that refuses a write. Backends have no one form for them.
import { itemIn, schemaIn } from '../../../db/values/field-kinds.js'
import { isList } from '../../../document/identity.js'
import type { Issue } from '../../../store/errors.js'
import { getKey, isRecord } from '../../../store/json.js'
import type { Schema } from '../../../store/schema.js'
import { traitsOf } from '../../../types/core/data-type.js'

const MOST_ISSUES = 100
const DEEPEST = 10
/** The keys under which a list or a map of errors is found. */
const ERROR_KEYS = ['errors', 'invalid-params', 'invalid_params', 'issues', 'violations', 'detail']
/** In a map of errors, the keys that stand for the whole record. */
const WHOLE_RECORD = new Set(['base', 'non_field_errors', '__all__', ''])
/** The keys of one error that have its text, and those that name its field. */
const MESSAGE_KEYS = ['message', 'detail', 'reason', 'msg', 'title']
const PLACE_KEYS = ['path', 'pointer', 'field', 'name', 'param', 'propertyPath', 'loc']
/** The steps in front of a field's name in JSON:API and in FastAPI. */
const WRAPPERS = new Set(['#', '', 'data', 'attributes', 'relationships', 'body'])

type Path = Issue['path']

function textIn(json: unknown, keys: readonly string[]): string | undefined {
  return keys.map((key) => getKey(json, key)).find((value) => typeof value === 'string')
}

function stepsOf(place: unknown): Path {
  if (isList(place)) return place.filter((step) => typeof step === 'string' || typeof step === 'number')
  if (typeof place !== 'string' || WHOLE_RECORD.has(place)) return []
  const isPointer = /^#?\//.test(place)
  const steps = isPointer
    ? place.split('/').map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'))
    : place.split(/[.[\]]+/).filter(Boolean)
  return steps.map((step) => (/^\d+$/.test(step) ? Number(step) : step))
}

function collect(json: unknown, path: Path, issues: Issue[], depth = 0): void {
  if (issues.length >= MOST_ISSUES || depth > DEEPEST) return
  if (typeof json === 'string') {
    issues.push({ path, code: 'rejected', message: json })
  } else if (isList(json)) {
    json.forEach((item, index) => {
      const isNested = path.length > 0 && isRecord(item) && !textIn(item, MESSAGE_KEYS)
      collect(item, isNested ? [...path, index] : path, issues, depth + 1)
    })
  } else if (isRecord(json)) {
    // At the top, `title` or `message` may be the name of a field.
    const message = depth > 0 ? textIn(json, MESSAGE_KEYS) : undefined
    if (message === undefined) {
      for (const [key, value] of Object.entries(json))
        collect(value, [...path, ...stepsOf(key)], issues, depth + 1)
      return
    }
    const place = getKey(json.source, 'pointer') ?? PLACE_KEYS.map((key) => json[key]).find(Boolean)
    issues.push({ path: [...path, ...stepsOf(place)], code: textIn(json, ['code']) ?? 'rejected', message })
  }
}

/** The issues in a body: problem details, `{ errors }`, or a map from field to messages. Else there is the `fallback`. */
export function issuesIn(body: unknown, fallback: string): Issue[] {
  const issues: Issue[] = []
  const nested = getKey(body, 'error')
  const candidates = [body, nested].flatMap((json) => ERROR_KEYS.map((key) => getKey(json, key)))
  const errors = candidates.find((each) => typeof each === 'object' && each !== null)
  if (errors || isList(body)) {
    collect(errors ?? body, [], issues)
  } else if (isRecord(body)) {
    // Django REST Framework has the lists of messages at the top, by field.
    const lists = Object.entries(body).filter(([, value]) => isList(value))
    collect(Object.fromEntries(lists), [], issues)
  }
  if (issues.length > 0) return issues
  const message =
    textIn(body, ['detail', 'message', 'error', 'errors', 'title']) ?? textIn(nested, MESSAGE_KEYS)
  return [{ path: [], code: 'rejected', message: message ?? fallback }]
}

/** An issue whose path starts at the record and has the names of properties, as those of `getErrors` do. */
export function withPropertyNames(schema: Schema, issue: Issue): Issue {
  const isWrapper = (step: string | number) =>
    WRAPPERS.has(step as string) && !schema.byJsonName.has(step as string)
  const start = issue.path.findIndex((step) => !isWrapper(step))
  let owner: Schema | undefined = schema
  const path = (start < 0 ? [] : issue.path.slice(start)).map((step) => {
    if (typeof step === 'number') return step
    const field = owner?.byJsonName.get(step)
    owner = field && !traitsOf(field.type).link ? schemaIn(itemIn(field.type) ?? field.type) : undefined
    return field?.name ?? step
  })
  return { ...issue, path }
}
