import { Store, ValidationError } from 'statekeep'

/** A class with one field, `value`. */
export const classOf = (type, config?) => Object.assign(Store.with({ value: type }), { config })

/** What a field holds after reading JSON. */
export const read = (type, value, config?) => new (classOf(type, config))().fromJSON({ value }).value

/** The issues that a call throws; none if it passes. */
export function issuesOf(run) {
  try {
    run()
    return []
  } catch (error) {
    if (error instanceof ValidationError) return error.issues
    throw error
  }
}

/** Issues in short: `items.2.age min`. */
export const brief = (issues) => issues.map(({ path, code }) => `${path.join('.')} ${code}`.trim())

/** The issues that a call throws, in short. */
export const failures = (run) => brief(issuesOf(run))

/** The one issue of reading a value. */
export const issueOf = (type, value) => issuesOf(() => read(type, value))[0]

/** Data after a trip through JSON text. */
export const viaText = (data) => JSON.parse(JSON.stringify(data))
