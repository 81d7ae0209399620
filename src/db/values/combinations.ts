/** Each of the combinations with each of the items at its end. Start from `[[]]` to get a Cartesian product. */
export function extendCombinations<T>(combinations: readonly (readonly T[])[], items: readonly T[]): T[][] {
  const longer: T[][] = []
  for (const combination of combinations) {
    for (const item of items) longer.push([...combination, item])
  }
  return longer
}
