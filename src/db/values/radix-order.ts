const DIGIT_BITS = 16
const DIGITS = 1 << DIGIT_BITS

/** The positions of numbers, none of them NaN, from the least to the greatest. Equal ones keep their order. */
export function radixOrder(numbers: Float64Array): Uint32Array {
  const bytes = new DataView(new ArrayBuffer(numbers.byteLength))
  let order = new Uint32Array(numbers.length)
  for (let at = 0; at < numbers.length; at++) {
    // Adding zero turns -0 into 0.
    bytes.setFloat64(8 * at, numbers[at] + 0)
    // A float's bits order as the float does once its sign is flipped, and for a negative one all the others too.
    const sign = bytes.getInt32(8 * at) >> 31
    bytes.setInt32(8 * at, bytes.getInt32(8 * at) ^ (sign | (1 << 31)))
    bytes.setInt32(8 * at + 4, bytes.getInt32(8 * at + 4) ^ sign)
    order[at] = at
  }
  let spare = new Uint32Array(numbers.length)
  for (let offset = 6; offset >= 0; offset -= 2) {
    sortByDigit(bytes, offset, order, spare)
    const sorted = spare
    spare = order
    order = sorted
  }
  return order
}

/** One pass of a counting sort, by the 16 bits at a byte offset in each number. */
function sortByDigit(bytes: DataView, offset: number, from: Uint32Array, to: Uint32Array): void {
  const starts = new Uint32Array(DIGITS + 1)
  for (let at = 0; at < from.length; at++) starts[bytes.getUint16(8 * at + offset) + 1]++
  for (let digit = 1; digit < DIGITS; digit++) starts[digit] += starts[digit - 1]
  for (let at = 0; at < from.length; at++) {
    const digit = bytes.getUint16(8 * from[at] + offset)
    to[starts[digit]] = from[at]
    starts[digit]++
  }
}
