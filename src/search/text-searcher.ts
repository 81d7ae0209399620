import { createAtom, runInAction, untracked } from 'mobx'
import type { Searcher } from '../db/indexes/index-definitions.js'
import type { FieldPath } from '../db/language/field-path.js'
import type { Row } from '../db/table/row.js'
import { TableFollower } from '../db/table/table-follower.js'
import type { Table } from '../db/table/table.js'
import { equalEntries } from '../store/json.js'
import { parseSearch } from './parse-search.js'
import { WordIndex, type Matching } from './word-index.js'

/** How a text index reads a language, and how closely a word has to match. */
export interface TextIndexOptions {
  /** What `explain()` calls it; `'text'` by default. */
  readonly name?: string
  /** Splits text into words. By default, at spaces, punctuation and symbols. */
  readonly tokenize?: (text: string) => string[]
  /** Makes a word comparable; nothing drops it. By default it is lowered and loses its accents. */
  readonly processTerm?: (word: string) => string | null | undefined | false
  /** Cuts a processed word down to its stem; nothing drops it. */
  readonly stem?: (word: string) => string | null | undefined | false
  /** A word also finds those that start with it, for searching as one types. */
  readonly prefix?: boolean
  /** Allows misspellings: so many edits, or below 1 that share of the word's length. */
  readonly fuzzy?: number | boolean
  /** `'AND'` wants every word; by default, any one is enough. */
  readonly combineWith?: 'AND' | 'OR'
}

/** So few rows are left to the search itself, so that an edit does not make the index unready. */
const FEW_ROWS = 1000
/** How long indexing holds the thread at a time, while somebody waits for it. */
const SLICE_MS = 12

/**
 * The text index of one collection. Its `WordIndex` scores the words, and phrases are checked afterwards.
 * Rows that change wait in a backlog, which is worked off in three ways that may overlap:
 *
 * - A search indexes all of it at once.
 * - In a browser, each change to the table asks for idle time (`isScheduled`), until the backlog is empty.
 * - `progress` starts slices on a timer (`isHurrying`), until the backlog is empty or one throws (`hasFailed`).
 *
 * The backlog holds all the state, so each way can go on where another stopped. A generator of `Steps` could not.
 */
export class TextSearcher extends TableFollower implements Searcher {
  version = 0
  private readonly words: WordIndex
  private readonly matching: Matching
  /** The rows that have changed and are not indexed yet. */
  private readonly backlog = new Set<Row>()
  private readonly progressAtom = createAtom('textIndex')
  private isScheduled = false
  private isHurrying = false
  /** A function of the user's threw during a slice. The next search meets the same error, and throws it. */
  private hasFailed = false
  /** A list and its count ask the same thing, one after the other. */
  private lastSearch: { text: string; scores: Map<Row, number> } | undefined
  /** The words of a text, in order and as they are compared. Stop words stay, since a phrase needs them. */
  private readonly wordsOf: (text: string) => string[]

  constructor(
    table: Table,
    private readonly paths: readonly FieldPath[],
    boosts: readonly number[],
    { tokenize = split, processTerm = foldText, stem, prefix, fuzzy, combineWith = 'OR' }: TextIndexOptions,
  ) {
    super(table)
    const termOf = (word: string) => {
      const term = processTerm(word)
      return term && stem ? stem(term) : term
    }
    this.wordsOf = (text) => tokenize(text).flatMap((word) => termOf(word) || foldText(word) || [])
    this.words = new WordIndex(boosts, (text) => tokenize(text), termOf)
    this.matching = { prefix, fuzzy, combineWith }
    // Indexing text is slow enough to freeze a page, so a browser does it ahead, while it is idle.
    if (typeof requestIdleCallback === 'undefined') return
    table.listeners.push(() => this.schedule())
    this.schedule()
  }

  /** Catches up with the table, for as long as there is time. */
  override sync(hasTime?: () => boolean): void {
    super.sync()
    for (const row of this.backlog) {
      if (hasTime && !hasTime()) return
      this.index(row)
      this.backlog.delete(row)
    }
    this.hasFailed = false
  }

  /** See `textIndexProgress`. */
  progress(): number {
    this.table.observe()
    this.progressAtom.reportObserved()
    untracked(() => super.sync())
    const left = this.backlog.size
    if (left <= FEW_ROWS || this.hasFailed) return 1
    this.hurry()
    // Rows that were removed are in the backlog too.
    return 1 - left / Math.max(this.table.length, left)
  }

  search(text: string): ReadonlyMap<Row, number> {
    if (this.lastSearch?.text !== text) this.lastSearch = { text, scores: this.score(text) }
    return this.lastSearch.scores
  }

  /** As in MongoDB, a "quoted phrase" has to be there, and a -word or -"phrase" must not. */
  private score(text: string): Map<Row, number> {
    const { words, bannedWords, phrases } = parseSearch(text, this.wordsOf)
    const scores = this.words.search(words, this.matching)
    for (const row of this.words.search(bannedWords.join(' '), {}).keys()) scores.delete(row)
    if (phrases.length === 0) return scores
    for (const row of scores.keys()) {
      const texts = this.paths.flatMap((path) => textsAt(path, row)).map(this.wordsOf)
      const has = (phrase: readonly string[]) => texts.some((each) => hasRun(each, phrase))
      if (phrases.some((phrase) => has(phrase.words) !== phrase.isWanted)) scores.delete(row)
    }
    return scores
  }

  protected rebuild(): void {
    this.backlog.clear()
    for (const row of [...this.words.keys(), ...this.table.rows.slice()]) this.update(row)
  }

  protected update(row: Row): void {
    this.backlog.add(row)
  }

  private schedule(): void {
    if (this.isScheduled) return
    this.isScheduled = true
    requestIdleCallback((idle) => {
      this.isScheduled = false
      this.sync(() => idle.timeRemaining() >= 1)
      if (this.backlog.size > 0) this.schedule()
    })
  }

  /** Indexes the backlog slice by slice, whether the browser is idle or not. */
  private hurry(): void {
    if (this.isHurrying) return
    this.isHurrying = true
    setTimeout(() => {
      this.isHurrying = false
      const end = performance.now() + SLICE_MS
      try {
        this.sync(() => performance.now() < end)
      } catch {
        this.hasFailed = true
      }
      if (this.backlog.size > 0 && !this.hasFailed) this.hurry()
      runInAction(() => this.progressAtom.reportChanged())
    })
  }

  private index(row: Row): void {
    const old = this.words.textsOf(row)
    const texts = row.record && this.paths.map((path) => textsAt(path, row).join('\n'))
    const isUnchanged = old ? equalEntries(old, texts) : !texts
    if (isUnchanged) return
    this.version++
    this.lastSearch = undefined
    this.words.remove(row)
    if (texts) this.words.add(row, texts)
  }
}

function textsAt(path: FieldPath, row: Row): string[] {
  return path.flatKeys(row).filter((key) => typeof key === 'string')
}

/** Whether the words of `run` stand in a row among `words`. */
function hasRun(words: readonly string[], run: readonly string[]): boolean {
  return words.some((_, start) => run.every((word, at) => words[start + at] === word))
}

function split(text: string): string[] {
  // The group makes a word of each emoji.
  return text.split(/[\s\p{P}\p{Sm}\p{Sc}\p{Sk}]+|(\p{So})\uFE0F?/u).filter(Boolean)
}

/** Lower case without the accents of Latin, Greek and Cyrillic letters. */
function foldText(text: string): string {
  return text
    .toLowerCase()
    .normalize('NFD')
    .replace(/[\u0300-\u036f]/g, '')
}
