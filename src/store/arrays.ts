const MAX_SPREAD = 10_000

/** The most items that a splice may shift along a plain array. Moving more costs more than the edit itself. */
export const MAX_SHIFT = 1024

/** `array.splice(index, count, ...added)` for any number of items. */
export function spliceArray<T>(array: T[], index: number, count: number, added: readonly T[]): void {
  if (added.length <= MAX_SPREAD) {
    array.splice(index, count, ...added)
    return
  }
  const tail = array.slice(index + count)
  array.length = index
  for (const item of added) array.push(item)
  for (const item of tail) array.push(item)
}

/** The first position below `length` for which `isPast` holds, given that it holds from there on. */
export function firstWhere(length: number, isPast: (position: number) => boolean): number {
  let low = 0
  while (low < length) {
    const middle = (low + length) >>> 1
    if (isPast(middle)) length = middle
    else low = middle + 1
  }
  return low
}
