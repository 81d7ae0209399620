import { StatekeepError } from '../store/errors.js'
import type { CustomStep } from '../types/core/step.js'
import { type Bcrypt, loadBcrypt } from './optional-peers.js'

/** bcrypt's cost, unless `salt` is given another. */
export const DEFAULT_ROUNDS = 10
/** bcrypt ignores whatever comes after this many bytes. */
const MAX_BYTES = 72
const HASH = /^\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z\d]{53}$/

let loaded: Bcrypt | undefined

function bcrypt(): Bcrypt {
  loaded ??= loadBcrypt()
  return loaded
}

/** Why bcrypt could not tell this password from another, if that is so. */
function flawOf(text: string): string | undefined {
  if (Buffer.byteLength(text) > MAX_BYTES) {
    return `must be at most ${MAX_BYTES} bytes long, as bcrypt would ignore the rest`
  }
  for (let nul = text.indexOf('\0'); nul >= 0; nul = text.indexOf('\0', nul + 1)) {
    if (bcryptKey(text.slice(0, nul)).equals(bcryptKey(text))) {
      return 'has a NUL character that would make bcrypt take it for a shorter password'
    }
  }
  return undefined
}

/** What bcrypt hashes: the password and a NUL, repeated to fill its key. So `ab\0ab` has the key of `ab`. */
function bcryptKey(text: string): Buffer {
  return Buffer.alloc(MAX_BYTES, Buffer.from(`${text}\0`))
}

/**
 * A step that stores a bcrypt hash of the input, and makes the field `writeOnly`. It needs bcryptjs.
 *
 * @example
 * ```ts
 * import { Store, types } from 'statekeep'
 * import { checkPassword, salt } from 'statekeep/server'
 *
 * class User extends Store.with({ password: types.str.pipe(salt()) }) {}
 * const user = User.create({ password: 'open sesame' })
 * checkPassword(user.password, 'open sesame') // => true
 * ```
 */
export function salt(rounds = DEFAULT_ROUNDS): CustomStep<string> {
  if (!Number.isInteger(rounds) || rounds < 4 || rounds > 31) {
    throw new StatekeepError('argument', 'salt: `rounds` must be a whole number from 4 to 31')
  }
  return {
    name: 'salt',
    writeOnly: true,
    transform(text) {
      if (typeof text !== 'string') return text
      const flaw = flawOf(text)
      if (flaw) throw new Error(flaw)
      return bcrypt().hashSync(text, rounds)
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
  if (!roundsOf(hash) || typeof text !== 'string' || flawOf(text)) return false
  return bcrypt().compareSync(text, hash as string)
}
