/** A seeded source of choices. */
export function chance(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1
  const below = (limit) => {
    state ^= state << 13
    state ^= state >>> 17
    state ^= state << 5
    return (state >>> 4) % Math.max(1, limit)
  }
  return { below, pick: (items) => items[below(items.length)] }
}
