/** The way from a store to a value below it: field names, map keys and list positions. */
export type Path = readonly (string | number)[]

/** One broken rule, and where it was found. */
export interface Issue {
  /** The way from the store to the value: field names, map keys and list positions. */
  readonly path: (string | number)[]
  /** The name of the step that failed, or `type`. */
  readonly code: string
  /** What is wrong, for people to read. */
  readonly message: string
  /** The values that the message template was filled with. */
  readonly context?: Readonly<Record<string, unknown>>
}

/**
 * The base of every error that Statekeep throws. Branch on `code`; the message is for people.
 *
 * @example
 * ```ts
 * import { StatekeepError, Store, types } from 'statekeep'
 *
 * class Todo extends Store.with({ title: types.str, done: types.bool }) {}
 * try {
 *   new Todo().fromJSON('{ not JSON')
 * } catch (error) {
 *   if (error instanceof StatekeepError) console.log(error.code) // 'syntax'
 * }
 * ```
 */
export class StatekeepError extends Error {
  override name = 'StatekeepError'

  constructor(
    /** The kind of failure, such as `validation`, `syntax` or `limit`. */
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options)
  }
}

const ISSUES_IN_MESSAGE = 10

/**
 * Data broke one or more rules. Its code is `forbidden` if one of them is a write rule, else `validation`.
 *
 * @example
 * ```ts
 * import { Store, types, ValidationError } from 'statekeep'
 *
 * class Todo extends Store.with({ title: types.str.maxLength(3) }) {}
 * try {
 *   Todo.create({ title: 'Too long' })
 * } catch (error) {
 *   if (error instanceof ValidationError) console.log(error.issues[0].path) // ['title']
 * }
 * ```
 */
export class ValidationError extends StatekeepError {
  override name = 'ValidationError'

  constructor(
    className: string,
    /** Every broken rule. The message lists only the first ten. */
    readonly issues: Issue[],
    options?: ErrorOptions,
  ) {
    const lines = issues
      .slice(0, ISSUES_IN_MESSAGE)
      .map((issue) => `${formatPlace(className, issue.path)}: ${issue.message}`)
    if (issues.length > lines.length) lines.push(`and ${issues.length - lines.length} more in \`issues\``)
    const forbidden = issues.some((issue) => issue.code === 'forbidden')
    super(forbidden ? 'forbidden' : 'validation', lines.join('\n'), options)
  }
}

/** A record that was asked for by id or filter does not exist. Its code is `notFound`. */
export class NotFoundError extends StatekeepError {
  override name = 'NotFoundError'

  constructor(message: string) {
    super('notFound', message)
  }
}

/**
 * Two records would share a primary key, or a value of a unique index. Its code is `duplicateKey`.
 *
 * @example
 * ```ts
 * import { collectionOf, DuplicateKeyError, Store, types } from 'statekeep'
 *
 * class Book extends Store.with({ id: types.id }) {}
 * class Shop extends Store.with({ books: collectionOf(Book) }) {}
 * try {
 *   Shop.create({ books: [{ id: 'a' }, { id: 'a' }] })
 * } catch (error) {
 *   if (error instanceof DuplicateKeyError) console.log(error.message)
 * }
 * ```
 */
export class DuplicateKeyError extends StatekeepError {
  override name = 'DuplicateKeyError'

  constructor(message: string) {
    super('duplicateKey', message)
  }
}

/** Loading, saving or syncing failed. Its `code` says how. */
export class PersistError extends StatekeepError {
  override name = 'PersistError'
}

const STEPS_IN_PLACE = 20

/** Writes a place as code would: `Board.tasks[2].title`. */
export function formatPlace(className: string, path: Path): string {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`))
  return className + steps.slice(0, STEPS_IN_PLACE).join('') + (steps.length > STEPS_IN_PLACE ? '…' : '')
}

/** Names the kind of a value without quoting it, since it may be a secret. */
export function kindOf(value: unknown): string {
  if (value == null || (typeof value === 'number' && !isFinite(value))) return String(value)
  const kind = typeof value === 'object' ? (value.constructor?.name ?? 'Object') : typeof value
  const article = /^[aeio]/i.test(kind) ? 'an' : 'a'
  const isCommonNoun = kind === 'Object' || kind === 'Array'
  return `${article} ${isCommonNoun ? kind.toLowerCase() : kind}`
}

/** The message of whatever was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** Fills the `{name}` placeholders of a message template. */
export function fillTemplate(template: string, context: Issue['context'] = {}): string {
  return template.replace(/\{(\w+)\}/g, (whole, name: string) =>
    Object.hasOwn(context, name) ? String(context[name]) : whole,
  )
}
