import { createRequire } from 'node:module'
import { StatekeepError } from '../store/errors.js'
import type { CustomStep } from '../types/step.js'

interface Bcrypt {
  hashSync(text: string, rounds: number): string
  compareSync(text: string, hash: string): boolean
}

/** bcrypt's cost, unless `salt` is given another. */
export const DEFAULT_ROUNDS = 10
/** bcrypt ignores whatever comes after this many bytes. */
const MAX_BYTES = 72
const HASH = /^\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z\d]{53}$/

let loaded: Bcrypt | undefined

// Steps are synchronous, so the package is required and not imported.
function bcrypt(): Bcrypt {
  try {
    return (loaded ??= createRequire(import.meta.url)('bcryptjs') as Bcrypt)
  } catch (cause) {
    throw new StatekeepError('missingPackage', 'Passwords need bcryptjs. Run: npm install bcryptjs', {
      cause,
    })
  }
}

/** A step for `types.str.pipe(salt())`: stores a bcrypt hash of the input, and makes the field `writeOnly`. */
export function salt(rounds = DEFAULT_ROUNDS): CustomStep<string> {
  if (!Number.isInteger(rounds) || rounds < 4 || rounds > 31) {
    throw new StatekeepError('argument', 'salt: `rounds` must be a whole number from 4 to 31')
  }
  return {
    name: 'salt',
    writeOnly: true,
    transform(text) {
      if (typeof text !== 'string') return text
      if (Buffer.byteLength(text) <= MAX_BYTES) return bcrypt().hashSync(text, rounds)
      throw new Error(`must be at most ${MAX_BYTES} bytes long, as bcrypt would ignore the rest`)
    },
  }
}

/** The cost that a bcrypt hash was made with, or nothing if the value is no such hash. */
export function roundsOf(hash: unknown): number | undefined {
  const match = typeof hash === 'string' && HASH.exec(hash)
  return match ? Number(match[1]) : undefined
}

/** Whether `text` is the password that `salt` made `hash` from. Anything but a hash and text gives false. */
export function checkPassword(hash: unknown, text: unknown): boolean {
  if (!roundsOf(hash) || typeof text !== 'string' || Buffer.byteLength(text) > MAX_BYTES) return false
  return bcrypt().compareSync(text, hash as string)
}
