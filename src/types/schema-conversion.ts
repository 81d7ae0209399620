// A Standard Schema validates input, while a field holds its output. If the schema converts, as from text to a
// number, it may refuse its own output, and the standard has no flag that says so. This file looks for evidence.
import { getKey, isPlainObject, setKey } from '../store/json.js'
import { attempt, Failure } from './core/step.js'

/** The output for an input, or the paths of its issues. */
export type Trial = (input: unknown) => { value?: unknown; failedAt?: readonly (readonly string[])[] }

interface Describable {
  readonly '~standard': { readonly jsonSchema?: Record<'input' | 'output', (options: object) => unknown> }
}

/** Whether the schema's Standard JSON Schema describes output that need not be input. */
export function describesConversion(schema: object): boolean {
  const describe = (side: 'input' | 'output') =>
    attempt('', () => (schema as Describable)['~standard'].jsonSchema?.[side]({ target: 'draft-2020-12' }))
  const input = describe('input')
  if (!input || input instanceof Failure) return false
  const output = describe('output')
  return output instanceof Failure || !keepsKeywords(input, output)
}

/** Whether the second description says all that the first does. */
function keepsKeywords(input: unknown, output: unknown): boolean {
  if (Array.isArray(input)) {
    return Array.isArray(output) && input.every((part) => output.some((each) => keepsKeywords(part, each)))
  }
  if (!isPlainObject(input)) return input === output
  return Object.entries(input).every(
    ([keyword, part]) => keyword === 'default' || keepsKeywords(part, getKey(output, keyword)),
  )
}

/** What a value may have been before it was converted, and then a few plain inputs. */
const EARLIER_FORMS: readonly ((value: unknown) => unknown)[] = [
  (value) => (value instanceof Date ? value.toJSON() : String(value)),
  (value) => JSON.stringify(value),
  (value) => (value instanceof Date ? value.toJSON().slice(0, 10) : JSON.parse(value as string)),
  Number,
  (value) => new Date(value as number),
  (value) => String(value).toLowerCase(),
  (value) => String(value).toUpperCase(),
  (value) => [value],
  (value) => Number(value) / 100,
  () => 1,
  () => '1',
]

/**
 * Whether the schema can be made to give output that it refuses. The inputs tried are the refused value with
 * other forms of its failing parts, so the cost is a fixed number of runs.
 */
export function provesConversion(trial: Trial, refused: unknown): boolean {
  const run = (input: unknown) => {
    const result = attempt('', () => trial(input))
    return result instanceof Failure ? { failedAt: [[]] } : result
  }
  let input = refused
  let { failedAt = [] } = run(refused)
  for (const form of EARLIER_FORMS) {
    const earlier = (part: unknown) => attempt('', () => form(part))
    const result = run(replaceAt(input, failedAt, earlier))
    if (!result.failedAt) {
      if (run(result.value).failedAt) return true
      continue
    }
    // Each part may need another form, so those that this one has mended stay.
    const failing = new Set(result.failedAt.map(String))
    const mended = failedAt.filter((path) => path.length > 0 && !failing.has(String(path)))
    if (mended.length === 0 || failing.has('')) continue
    input = replaceAt(input, mended, earlier)
    failedAt = run(input).failedAt ?? []
  }
  return false
}

/** A copy of plain data, with the parts at these paths changed. */
function replaceAt(
  data: unknown,
  paths: readonly (readonly string[])[],
  change: (part: unknown) => unknown,
): unknown {
  if (paths.some((path) => path.length === 0)) {
    const changed = change(data)
    return changed instanceof Failure ? data : changed
  }
  if (!Array.isArray(data) && !isPlainObject(data)) return data
  const pathsByKey = new Map<string, string[][]>()
  for (const [key, ...below] of paths) {
    const known = pathsByKey.get(key) ?? []
    known.push(below)
    pathsByKey.set(key, known)
  }
  const copy = (Array.isArray(data) ? data.slice() : { ...data }) as Record<string, unknown>
  for (const [key, below] of pathsByKey) {
    if (Object.hasOwn(copy, key)) setKey(copy, key, replaceAt(copy[key], below, change))
  }
  return copy
}

/**
 * Whether a `transform` of Zod or Valibot shows in a schema. Theirs have always gone unchecked, so stored
 * values rely on this where there is no other evidence. It is not meant to learn any more layouts.
 */
export function showsTransform(schema: object): boolean {
  const parts = new Set([schema])
  for (const part of parts) {
    if ((part as { type?: unknown }).type === 'transform' || 'reverseTransform' in part) return true
    // A recursive schema's getters make new parts for ever, so only data is followed.
    for (const { value } of Object.values(Object.getOwnPropertyDescriptors(part))) {
      if (typeof value === 'object' && value) parts.add(value as object)
    }
  }
  return false
}
