const LETTERS_AND_DIGITS = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz'

/** The characters of `randomString`. */
export const PRINTABLE = `${LETTERS_AND_DIGITS}!"#$%&'()*+,-./:;<=>?@[\\]^_\`{|}~`

// One call to `crypto` costs as much as a hundred draws from its answer.
let pool: Uint32Array<ArrayBuffer> | undefined
let left = 0

function draw(): number {
  pool ??= new Uint32Array(1024)
  if (left === 0) {
    crypto.getRandomValues(pool)
    left = pool.length
  }
  left--
  return pool[left]
}

/** A number from 0 up to 1, with all 53 bits random. */
export function randomFraction(): number {
  return ((draw() >>> 11) * 2 ** 32 + draw()) / 2 ** 53
}

/** Random text of these characters. */
export function randomText(length: number, characters: string): string {
  const drawn = []
  // The bias of a remainder is below one in ten million here.
  while (drawn.length < length) drawn.push(characters[draw() % characters.length])
  return drawn.join('')
}

/** A random id that is safe in a URL, of 125 bits by default. Unlike `randomUUID`, it works on plain http too. */
export function randomId(length = 21): string {
  return randomText(length, LETTERS_AND_DIGITS)
}
