/** What the examples said their expressions give, and what they gave, by line. */
export const claims: { line: number; actual: unknown; claimed: unknown }[] = []

/** Records both sides as they are now, in a form that can leave the browser. */
export function claim(line: number, actual: unknown, claimed: unknown): void {
  claims.push({ line, actual: asData(actual), claimed: asData(claimed) })
}

function asData(value: unknown): unknown {
  const spellOut = (_key: string, part: unknown) => {
    if (part instanceof Map || part instanceof Set) return [...part]
    const isLost = typeof part === 'number' ? !isFinite(part) : /undefined|bigint/.test(typeof part)
    return isLost ? `<${typeof part} ${String(part)}>` : part
  }
  return JSON.parse(JSON.stringify(value, spellOut))
}
