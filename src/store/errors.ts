/** The way from a store to a value below it: field names, map keys and list positions. */
export type Path = readonly (string | number)[]

/** One broken rule, and where it was found. */
export interface Issue {
  readonly path: (string | number)[]
  /** The name of the step that failed, or `type`. */
  readonly code: string
  readonly message: string
  /** The values that the message template was filled with. */
  readonly context?: Readonly<Record<string, unknown>>
}

/** The base of every error that Statekeep throws. Branch on `code`; the message is for people. */
export class StatekeepError extends Error {
  override name = 'StatekeepError'

  constructor(
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options)
  }
}

const ISSUES_IN_MESSAGE = 10

/** Data broke one or more rules. Its code is `forbidden` if one of them is a write rule, else `validation`. */
export class ValidationError extends StatekeepError {
  override name = 'ValidationError'

  constructor(
    className: string,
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

/** A record that was asked for by id or filter does not exist. */
export class NotFoundError extends StatekeepError {
  override name = 'NotFoundError'

  constructor(message: string) {
    super('notFound', message)
  }
}

/** Two records would share a primary key, or a value of a unique index. */
export class DuplicateKeyError extends StatekeepError {
  override name = 'DuplicateKeyError'

  constructor(message: string) {
    super('duplicateKey', message)
  }
}

/** Loading, saving or syncing failed. */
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
  return `${/^[aeio]/i.test(kind) ? 'an' : 'a'} ${kind.replace(/^(Object|Array)$/, (name) => name.toLowerCase())}`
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
