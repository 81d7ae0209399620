import SearchableMap from 'minisearch/SearchableMap'
import type { Row } from '../db/table/row.js'

// The parameters of BM25+: how soon repeats stop counting, how much a text's length matters, and the least
// that a match is worth.
const SATURATION = 1.2
const LENGTH_EFFECT = 0.7
const MATCH_FLOOR = 0.5

// What a longer or a misspelt word is worth, beside the exact one.
const PREFIX_WEIGHT = 0.375
const FUZZY_WEIGHT = 0.45
/** The most edits that a share of a word's length can come to. */
const MAX_EDITS = 6
/** The share of a word's length that `fuzzy: true` stands for. */
const DEFAULT_FUZZINESS = 0.2
/** How much each letter that a prefix lacks counts against the longer word. */
const MISSING_LETTER_COST = 0.3

/** How closely the words of a search have to match. */
export interface Matching {
  readonly prefix?: boolean
  readonly fuzzy?: number | boolean
  readonly combineWith?: 'AND' | 'OR'
}

/** A row as it was indexed. Its texts are needed again to take it out. */
interface IndexedRow {
  readonly row: Row
  readonly texts: readonly string[]
  /** The number of different words in each text. */
  readonly lengths: number[]
}

/** Where a term occurs: for each field, how often in each row. */
type Postings = (Map<IndexedRow, number> | undefined)[]

/**
 * An inverted index that scores rows by BM25+.
 *
 * It takes only the radix tree from MiniSearch, for prefixes and misspellings. The `MiniSearch` class makes
 * several objects for each match, and a one-letter prefix can match every row, which stalls typing. Here a
 * match is only a number. The tests hold the ranking to that of `MiniSearch`.
 */
export class WordIndex {
  private readonly terms = new SearchableMap<Postings>()
  private readonly rows = new Map<Row, IndexedRow>()
  /** The sum of all rows' lengths, for each field. */
  private readonly totalLengths: number[]

  constructor(
    private readonly weights: readonly number[],
    private readonly tokenize: (text: string) => string[],
    private readonly termOf: (word: string) => string | null | undefined | false,
  ) {
    this.totalLengths = weights.map(() => 0)
  }

  /** The rows that are indexed. */
  keys(): Iterable<Row> {
    return this.rows.keys()
  }

  /** The texts that a row was indexed with, one for each field. */
  textsOf(row: Row): readonly string[] | undefined {
    return this.rows.get(row)?.texts
  }

  /** Indexes a row that is not in the index. */
  add(row: Row, texts: readonly string[]): void {
    // The user's functions run first, so that nothing is half added if one of them throws.
    const words = texts.map((text) => this.tokenize(text))
    const terms = words.map((each) => this.termsOf(each))
    const indexed = { row, texts, lengths: words.map((each) => new Set(each).size) }
    this.rows.set(row, indexed)
    terms.forEach((fieldTerms, field) => {
      this.totalLengths[field] += indexed.lengths[field]
      for (const term of fieldTerms) {
        const postings = this.terms.fetch(term, () => new Array<undefined>(texts.length))
        const counts = postings[field] ?? new Map<IndexedRow, number>()
        counts.set(indexed, (counts.get(indexed) ?? 0) + 1)
        postings[field] = counts
      }
    })
  }

  /** Takes a row out, if it is in the index. */
  remove(row: Row): void {
    const indexed = this.rows.get(row)
    if (!indexed) return
    const terms = indexed.texts.map((text) => this.termsOf(this.tokenize(text)))
    this.rows.delete(row)
    terms.forEach((fieldTerms, field) => {
      this.totalLengths[field] -= indexed.lengths[field]
      for (const term of fieldTerms) {
        const postings = this.terms.get(term)
        postings?.[field]?.delete(indexed)
        if (postings?.every((counts) => !counts?.size)) this.terms.delete(term)
      }
    })
  }

  /** The score of each row that matches: the sum over the words, times how many different ones it has. */
  search(text: string, matching: Matching): Map<Row, number> {
    const terms = this.termsOf(this.tokenize(text))
    const found = [...new Set(terms)].map((term) => {
      const repeats = terms.filter((other) => other === term).length
      return this.scoresFor(term, repeats, matching)
    })
    if (found.length === 1) return found[0]
    const needsAll = matching.combineWith?.toUpperCase() === 'AND'
    const rarestFirst = found.toSorted((a, b) => a.size - b.size)
    const scores = new Map<Row, number>()
    for (const candidates of needsAll ? rarestFirst.slice(0, 1) : found) {
      for (const row of candidates.keys()) {
        if (scores.has(row)) continue
        let sum = 0
        let matched = 0
        for (const termScores of found) {
          const score = termScores.get(row)
          if (score === undefined) continue
          sum += score
          matched++
        }
        if (!needsAll || matched === found.length) scores.set(row, sum * matched)
      }
    }
    return scores
  }

  private termsOf(words: readonly string[]): string[] {
    return words.flatMap((word) => this.termOf(word) || [])
  }

  /** The scores for one term of a search, with those of the longer and the misspelt terms that it finds. */
  private scoresFor(sought: string, repeats: number, { prefix, fuzzy }: Matching): Map<Row, number> {
    const scores = new Map<Row, number>()
    this.addScores(scores, this.terms.get(sought) ?? [], repeats)
    for (const [term, postings] of prefix ? this.terms.atPrefix(sought) : []) {
      const extra = term.length - sought.length
      const closeness = term.length / (term.length + MISSING_LETTER_COST * extra)
      if (extra > 0) this.addScores(scores, postings, repeats * PREFIX_WEIGHT * closeness)
    }
    const share = fuzzy === true ? DEFAULT_FUZZINESS : fuzzy || 0
    const allowed = share < 1 ? Math.min(Math.round(sought.length * share), MAX_EDITS) : share
    for (const [term, [postings, edits]] of allowed ? this.terms.fuzzyGet(sought, allowed) : []) {
      const isScored = edits === 0 || (prefix && term.startsWith(sought))
      const closeness = term.length / (term.length + edits)
      if (!isScored) this.addScores(scores, postings, repeats * FUZZY_WEIGHT * closeness)
    }
    return scores
  }

  private addScores(scores: Map<Row, number>, postings: Postings, termWeight: number): void {
    const rowCount = this.rows.size
    postings.forEach((counts, field) => {
      if (!counts) return
      const rarity = Math.log(1 + (rowCount - counts.size + 0.5) / (counts.size + 0.5))
      const weight = termWeight * this.weights[field] * rarity
      const averageLength = this.totalLengths[field] / rowCount
      counts.forEach((count, { row, lengths }) => {
        const lengthFactor = 1 - LENGTH_EFFECT + (LENGTH_EFFECT * lengths[field]) / averageLength
        const frequency = (count * (SATURATION + 1)) / (count + SATURATION * lengthFactor)
        scores.set(row, (scores.get(row) ?? 0) + weight * (MATCH_FLOOR + frequency))
      })
    })
  }
}
