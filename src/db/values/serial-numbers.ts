const serialNumbers = new WeakMap<object, number>()
let lastNumber = 0

/** A number that stands for an object or function. */
export function serialNumberOf(value: object): number {
  let number = serialNumbers.get(value)
  if (number === undefined) {
    lastNumber++
    number = lastNumber
    serialNumbers.set(value, number)
  }
  return number
}
