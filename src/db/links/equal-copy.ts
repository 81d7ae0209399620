import { equalEntries } from '../../store/json.js'

/** Whether two stores have the same class and content, through their links too, which may form cycles. */
export function isEqualCopy(original: unknown, copy: unknown): boolean {
  const compared = new Map<object, Set<object>>()

  function isEqual(a: unknown, b: unknown): boolean {
    if (Object.is(a, b)) return true
    if (!isObject(a) || !isObject(b) || a.constructor !== b.constructor) return false
    const partners = compared.get(a) ?? new Set()
    // If this pair differs, its first comparison finds that out.
    if (partners.has(b)) return true
    compared.set(a, partners.add(b))
    return equalEntries(contentOf(a), contentOf(b), isEqual)
  }

  return isEqual(original, copy)
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null
}

function contentOf(value: object): object {
  if (value instanceof Date) return [value.getTime()]
  if (value instanceof RegExp) return [String(value)]
  return value instanceof Map || value instanceof Set ? [...value] : value
}
