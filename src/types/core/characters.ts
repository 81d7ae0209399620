// A flag, or a code point with the accents, skin tones, tags and joined emoji that belong to it.
const CHARACTER =
  /\p{RI}\p{RI}|.(?:[\p{M}\p{Emoji_Modifier}\u{e0020}-\u{e007f}\u1160-\u11ff]|\u200d\p{Extended_Pictographic}?)*/gsu
// Below the combining accents, every code unit is a character.
const COMPOSITE = /[\u0300-\uffff]/

/** Text or a list: what the steps for both take. */
export type Sequence = string | readonly unknown[]

/** Whether a value is text or a list. */
export const isSequence = (value: unknown): value is Sequence =>
  typeof value === 'string' || Array.isArray(value)

/** The characters of text as people count them, or a copy of a list. */
export function elementsOf(value: Sequence): unknown[] {
  if (typeof value !== 'string') return [...value]
  return COMPOSITE.test(value) ? (value.match(CHARACTER) ?? []) : value.split('')
}

/** How many characters, items or bytes a value has; NaN for a value that has none. */
export function lengthOf(value: unknown): number {
  if (typeof value === 'string') return (COMPOSITE.test(value) ? elementsOf(value) : value).length
  const { length, size } = value as { length?: number; size?: number }
  return size ?? length ?? NaN
}
