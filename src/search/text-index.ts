import { createAtom, runInAction, untracked } from 'mobx'
import { collectionNodeOf, type Collection } from '../db/api/collection.js'
import type { Searcher, TextIndex } from '../db/indexes/index-definitions.js'
import type { FieldPath } from '../db/language/field-path.js'
import { TableFollower } from '../db/table/table-follower.js'
import type { Row } from '../db/table/row.js'
import type { Table } from '../db/table/table.js'
import { StatekeepError } from '../store/errors.js'
import { equalEntries, isRecord } from '../store/json.js'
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

const OPTIONS = ['name', 'tokenize', 'processTerm', 'stem', 'prefix', 'fuzzy', 'combineWith']

/**
 * An entry for `config.indexes` that serves `$text` over these fields, each with its weight. The matches
 * come best first, unless the query names an order. A class can have one text index.
 *
 * @example
 * ```ts
 * import { collectionOf, Store, types } from 'statekeep'
 * import { textIndex } from 'statekeep/search'
 *
 * class Note extends Store.with({ id: types.id, title: types.str, body: types.str }) {
 *   static override config = { indexes: [textIndex({ title: 10, body: 1 }, { prefix: true })] }
 * }
 * class Notebook extends Store.with({ notes: collectionOf(Note) }) {}
 *
 * const { notes } = Notebook.create({ notes: [{ title: 'Shopping', body: 'Milk and bread' }] })
 * notes.find({ $text: { $search: 'shop' } }).count() // => 1
 * ```
 */
export function textIndex(
  weights: Readonly<Record<string, number>>,
  options: TextIndexOptions = {},
): TextIndex {
  const boosts = isRecord(weights) ? Object.values(weights) : []
  if (boosts.length === 0 || !boosts.every((boost) => Number.isFinite(boost) && boost > 0)) {
    throw new StatekeepError(
      'declaration',
      'textIndex takes fields with weights above 0, such as { title: 10, body: 1 }',
    )
  }
  const stray = Object.keys(options).find((name) => !OPTIONS.includes(name))
  if (stray) throw new StatekeepError('declaration', `textIndex has no option "${stray}"`)
  return {
    type: 'text',
    name: options.name ?? 'text',
    fields: Object.keys(weights),
    open: (table: Table, paths: FieldPath[]) => new TextSearcher(table, paths, boosts, options),
  }
}

/**
 * How much of a collection's text is indexed, from 0 to 1. Observable. A search first indexes all the rest,
 * in one block, so hold it back until this is 1. Asking has the rest indexed in short slices.
 *
 * @example
 * ```ts
 * import { when } from 'mobx'
 * import { collectionOf, Store, types } from 'statekeep'
 * import { textIndex, textIndexProgress } from 'statekeep/search'
 *
 * class Note extends Store.with({ id: types.id, title: types.str }) {
 *   static override config = { indexes: [textIndex({ title: 1 })] }
 * }
 * class Notebook extends Store.with({ notes: collectionOf(Note) }) {}
 *
 * const { notes } = Notebook.create({ notes: [{ title: 'Shopping' }] })
 * await when(() => textIndexProgress(notes) === 1)
 * notes.find({ $text: { $search: 'shopping' } }).count() // => 1
 * ```
 */
export function textIndexProgress<T>(collection: Collection<T>): number {
  const { text, schema } = collectionNodeOf(collection)
  if (text?.searcher instanceof TextSearcher) return text.searcher.progress()
  throw new StatekeepError(
    'argument',
    `textIndexProgress: ${schema.name} has no textIndex() in config.indexes`,
  )
}

/** So few rows are left to the search itself, so that an edit does not make the index unready. */
const FEW_ROWS = 1000
/** How long indexing holds the thread at a time, while somebody waits for it. */
const SLICE_MS = 12

// A minus counts only at the start of a word.
const PHRASE = /((?<!\S)-)?"([^"]*)"/g
const BANNED_WORD = /(?<!\S)-(\S+)/g

/** A search with its operators taken out. */
interface ParsedSearch {
  /** The words to score by, those of wanted phrases included. */
  readonly words: string
  readonly bannedWords: readonly string[]
  readonly phrases: readonly { readonly words: readonly string[]; readonly isWanted: boolean }[]
}

/** The text index of one collection. Its `WordIndex` scores the words, and phrases are checked afterwards. */
class TextSearcher extends TableFollower implements Searcher {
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
    const { words, bannedWords, phrases } = this.parse(text)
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

  private parse(text: string): ParsedSearch {
    const phrases: ParsedSearch['phrases'][number][] = []
    const bannedWords: string[] = []
    const unquoted = text.replace(PHRASE, (_whole, minus: string | undefined, phrase: string) => {
      const words = this.wordsOf(phrase)
      if (words.length > 0) phrases.push({ words, isWanted: !minus })
      // A hyphen inside a phrase must not ban the word after it.
      return minus ? ' ' : ` ${phrase.replaceAll('-', ' ')} `
    })
    const words = unquoted.replace(BANNED_WORD, (_whole, word: string) => {
      bannedWords.push(word)
      return ''
    })
    return { words, bannedWords, phrases }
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
