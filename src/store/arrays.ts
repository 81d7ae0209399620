/** The most items that are passed as arguments. Many more would overflow the stack. */
const MAX_SPREAD = 10_000

/** The most items that a splice may shift along a plain array. Moving more costs more than the edit itself. */
export const MAX_SHIFT = 1024

/** `array.splice(index, count, ...added)` for any number of items, past any wrappers that the array has. */
export function spliceArray<T>(array: T[], index: number, count: number, added: readonly T[]): void {
  if (added.length <= MAX_SPREAD) {
    Array.prototype.splice.call(array, index, count, ...added)
    return
  }
  const tail = Array.prototype.slice.call(array, index + count) as T[]
  array.length = index
  for (const item of added) array[array.length] = item
  for (const item of tail) array[array.length] = item
}

/** How many items two arrays have in common at the start, and after those at the end. */
export function equalEnds(a: readonly unknown[], b: readonly unknown[]): { head: number; tail: number } {
  const most = Math.min(a.length, b.length)
  let head = 0
  let tail = 0
  while (head < most && Object.is(a[head], b[head])) head++
  while (head + tail < most && Object.is(a[a.length - 1 - tail], b[b.length - 1 - tail])) tail++
  return { head, tail }
}

/** The first position below `length` for which `isPast` holds, given that it holds from there on. */
export function firstWhere(length: number, isPast: (position: number) => boolean): number {
  let low = 0
  let high = length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (isPast(middle)) high = middle
    else low = middle + 1
  }
  return low
}
