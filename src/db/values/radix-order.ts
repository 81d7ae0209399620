import type { Steps } from './steps.js'

const DIGIT_BITS = 11
const DIGITS = 1 << DIGIT_BITS
const SIGN_BIT = 1 << 31

/** The positions of numbers, none of them NaN, from the least to the greatest. Equal ones keep their order. */
export function* radixOrder(numbers: Float64Array, progress: number): Steps<Int32Array> {
  const low = new Int32Array(numbers.length)
  const high = new Int32Array(numbers.length)
  let order = new Int32Array(numbers.length)
  let spare = new Int32Array(numbers.length)
  splitIntoWords(numbers, low, high, order)
  for (const words of [low, high]) {
    // Times and counts differ in few of their bits, and the others need no pass.
    let unsorted = differingBits(words)
    while (unsorted !== 0) {
      yield progress
      const shift = 31 - Math.clz32(unsorted & -unsorted)
      const starts = countDigits(words, shift)
      sortByDigit(words, shift, starts, order, spare)
      const sorted = spare
      spare = order
      order = sorted
      unsorted &= ~((DIGITS - 1) << shift)
    }
  }
  return order
}

/** Writes each number as two words whose bits order as it does, and its position. */
function splitIntoWords(
  numbers: Float64Array,
  low: Int32Array,
  high: Int32Array,
  positions: Int32Array,
): void {
  const bits = new DataView(new ArrayBuffer(8))
  for (let at = 0; at < numbers.length; at++) {
    // Adding zero turns -0 into 0.
    bits.setFloat64(0, numbers[at] + 0)
    // A float's bits order as the float does once its sign is flipped, and for a negative one all the others too.
    const sign = bits.getInt32(0) >> 31
    high[at] = bits.getInt32(0) ^ (sign | SIGN_BIT)
    low[at] = bits.getInt32(4) ^ sign
    positions[at] = at
  }
}

function differingBits(words: Int32Array): number {
  let bits = 0
  for (let at = 1; at < words.length; at++) bits |= words[at] ^ words[0]
  return bits
}

/** For each digit at a shift, how many words have a lesser one. */
function countDigits(words: Int32Array, shift: number): Int32Array {
  const starts = new Int32Array(DIGITS + 1)
  for (let at = 0; at < words.length; at++) starts[((words[at] >>> shift) & (DIGITS - 1)) + 1]++
  for (let digit = 1; digit < DIGITS; digit++) starts[digit] += starts[digit - 1]
  return starts
}

/** One pass of a counting sort. */
function sortByDigit(
  words: Int32Array,
  shift: number,
  starts: Int32Array,
  from: Int32Array,
  to: Int32Array,
): void {
  for (let at = 0; at < from.length; at++) {
    const digit = (words[from[at]] >>> shift) & (DIGITS - 1)
    to[starts[digit]] = from[at]
    starts[digit]++
  }
}
