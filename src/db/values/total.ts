import { DECIMAL_PLACES, type SortKey } from './keys.js'

/**
 * A running sum that is exact, so taking a value out leaves no trace, and the order of edits makes no
 * difference to the answer. Values that are not numbers are passed over, as in MongoDB.
 */
export class Total {
  /** How many numbers are in the sum. */
  count = 0
  /** Floats that add up to the finite numbers' sum without rounding, smallest first (Shewchuk). */
  private readonly partials: number[] = []
  /** The sum of the bigints, which decimals are too. */
  private whole = 0n
  /** How many times NaN and each infinity were added. */
  private readonly nonFinite = new Map<number, number>()

  /** Adds values, or with a `sign` of -1 takes them out again. */
  add(values: readonly SortKey[], sign: 1 | -1): void {
    for (const value of values) {
      if (typeof value === 'bigint') this.whole += value * BigInt(sign)
      else if (typeof value !== 'number') continue
      else if (isFinite(value)) this.addFloat(value * sign)
      else this.nonFinite.set(value, (this.nonFinite.get(value) ?? 0) + sign)
      this.count += sign
    }
  }

  /** The sum, in the type of the field. */
  sum(kind: string | undefined): number | bigint | string {
    if (kind === 'bigint') return this.whole
    if (kind !== 'decimal') return this.float() + Number(this.whole)
    const digits = String(this.whole < 0 ? -this.whole : this.whole).padStart(DECIMAL_PLACES + 1, '0')
    const fraction = digits.slice(-DECIMAL_PLACES).replace(/0+$/, '')
    return (this.whole < 0 ? '-' : '') + digits.slice(0, -DECIMAL_PLACES) + (fraction && `.${fraction}`)
  }

  /** Whether a sum on the way was too large for a float, which nothing can be taken out of again. */
  get overflowed(): boolean {
    return !this.partials.every(isFinite)
  }

  private addFloat(value: number): void {
    const { partials } = this
    let kept = 0
    for (const partial of partials) {
      const sum = value + partial
      const lost = Math.abs(value) < Math.abs(partial) ? value - (sum - partial) : partial - (sum - value)
      if (lost && isFinite(sum)) {
        partials[kept] = lost
        kept++
      }
      value = sum
    }
    partials.length = kept
    partials.push(value)
  }

  /** The float nearest to the exact sum. */
  private float(): number {
    const { partials } = this
    let sum = 0
    for (const [value, count] of this.nonFinite) {
      if (count > 0) sum += value
    }
    for (let at = partials.length - 1; at >= 0 && isFinite(sum); at--) {
      const lost = partials[at] - (sum + partials[at] - sum)
      sum += partials[at]
      if (!lost) continue
      // Half-way between two floats, the smaller partials decide.
      const isHalfWay = lost * partials[at - 1] > 0 && sum + 2 * lost - sum === 2 * lost
      return isHalfWay ? sum + 2 * lost : sum
    }
    return sum
  }
}
