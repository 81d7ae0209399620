// Updates and squashes are mostly numbers, written as in source maps: five bits to a base64url digit, the lowest
// first. A digit from 32 on says that another follows, so numbers need no separator. A colon ends the list.

const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_'
const BASE = 32
/** Ten digits are the most that a double holds exactly. */
const LIMIT = BASE ** 10
const COLON = 58

/** The value of each ASCII character as a digit, or -1. */
const VALUES = /* @__PURE__ */ Int8Array.from({ length: 128 }, (_, code) =>
  ALPHABET.indexOf(String.fromCharCode(code)),
)

// An id starts with one of these codes. A higher one is a character of the writer's own, so many clocks back.
const NO_ID = 0
const FULL_ID = 1

/** Yjs's name for one character. */
export interface CharacterId {
  readonly client: number
  readonly clock: number
}

/** Writes a list of whole numbers from 0. */
export class DigitWriter {
  digits = ''

  number(value: number): void {
    let rest = value
    while (rest >= BASE) {
      this.digits += ALPHABET[BASE + (rest % BASE)]
      rest = Math.floor(rest / BASE)
    }
    this.digits += ALPHABET[rest]
  }

  /** Writes an id, which takes few digits if it is shortly before `own`. */
  id(id: CharacterId | null, own: CharacterId): void {
    if (!id) {
      this.number(NO_ID)
    } else if (id.client === own.client && id.clock < own.clock) {
      this.number(FULL_ID + own.clock - id.clock)
    } else {
      this.number(FULL_ID)
      this.number(id.client)
      this.number(id.clock)
    }
  }
}

/** Reads what a `DigitWriter` wrote, from the start of a text. It throws a `RangeError` for anything else. */
export class DigitReader {
  private at = 0

  constructor(private readonly text: string) {}

  /** Whether it has reached the colon after the numbers. */
  get isAtEnd(): boolean {
    return this.text.charCodeAt(this.at) === COLON
  }

  number(): number {
    let value = 0
    for (let weight = 1; weight < LIMIT; weight *= BASE) {
      const digit = VALUES[this.text.charCodeAt(this.at)] ?? -1
      if (digit < 0) break
      this.at++
      if (digit < BASE) return value + digit * weight
      value += (digit - BASE) * weight
    }
    throw new RangeError('A number is missing, or too long')
  }

  id(own: CharacterId): CharacterId | null {
    const code = this.number()
    if (code === NO_ID) return null
    if (code === FULL_ID) return { client: this.number(), clock: this.number() }
    const clock = own.clock - (code - FULL_ID)
    if (clock < 0) throw new RangeError('An id lies before the first character')
    return { client: own.client, clock }
  }
}
