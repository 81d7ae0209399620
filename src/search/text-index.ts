import MiniSearch from 'minisearch'
import type { Searcher, TextIndex } from '../db/indexes/index-definitions.js'
import type { FieldPath } from '../db/language/field-path.js'
import { TableFollower } from '../db/table/table-follower.js'
import type { Row } from '../db/table/row.js'
import type { Table } from '../db/table/table.js'
import { StatekeepError } from '../store/errors.js'
import { equalEntries, isRecord } from '../store/json.js'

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

// A minus counts only at the start of a word.
const PHRASE = /((?<!\S)-)?"([^"]*)"/g
const BANNED_WORD = /(?<!\S)-(\S+)/g

/** What MiniSearch was given for a row. It needs the same again to take the row out. */
interface Indexed {
  readonly row: Row
  readonly texts: readonly string[]
}

/** A search with its operators taken out. */
interface ParsedSearch {
  /** The words to score by, those of wanted phrases included. */
  readonly words: string
  readonly bannedWords: readonly string[]
  readonly phrases: readonly { readonly words: readonly string[]; readonly isWanted: boolean }[]
}

/** The text index of one collection. MiniSearch scores the words, and phrases are checked afterwards. */
class TextSearcher extends TableFollower implements Searcher {
  version = 0
  private readonly engine: MiniSearch<Indexed>
  private readonly indexed = new Map<Row, Indexed>()
  /** The rows that have changed and are not indexed yet. */
  private readonly backlog = new Set<Row>()
  private isScheduled = false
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
    // Fields go by their positions, so that no name of a user's can collide with `id`.
    this.engine = new MiniSearch<Indexed>({
      fields: Object.keys(paths),
      extractField: ({ row, texts }, field) => (field === 'id' ? row : texts[+field]),
      tokenize: (text) => tokenize(text),
      processTerm: termOf,
      searchOptions: {
        boost: Object.fromEntries(boosts.entries()),
        prefix: !!prefix,
        fuzzy: fuzzy ?? false,
        combineWith,
      },
    })
    // Indexing text is slow enough to freeze a page, so a browser does it ahead, while it is idle.
    if (typeof requestIdleCallback === 'undefined') return
    table.listeners.push(() => this.schedule())
    this.schedule()
  }

  /** Catches up with the table, for as long as there is time. */
  override sync(idle?: IdleDeadline): void {
    super.sync()
    for (const row of this.backlog) {
      if (idle && idle.timeRemaining() < 1) return this.schedule()
      this.index(row)
      this.backlog.delete(row)
    }
  }

  /** As in MongoDB, a "quoted phrase" has to be there, and a -word or -"phrase" must not. */
  search(text: string): Map<Row, number> {
    const { words, bannedWords, phrases } = this.parse(text)
    const scores = new Map(this.engine.search(words).map(({ id, score }) => [id as Row, score]))
    const exactly = { prefix: false, fuzzy: false, combineWith: 'OR' } as const
    for (const { id } of this.engine.search(bannedWords.join(' '), exactly)) scores.delete(id as Row)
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
    for (const row of [...this.indexed.keys(), ...this.table.rows.slice()]) this.update(row)
  }

  protected update(row: Row): void {
    this.backlog.add(row)
  }

  private schedule(): void {
    if (this.isScheduled) return
    this.isScheduled = true
    requestIdleCallback((idle) => {
      this.isScheduled = false
      this.sync(idle)
    })
  }

  private index(row: Row): void {
    const { engine, indexed } = this
    const old = indexed.get(row)
    const texts = row.node && this.paths.map((path) => textsAt(path, row).join('\n'))
    const isUnchanged = old ? equalEntries(old.texts, texts) : !texts
    if (isUnchanged) return
    if (old) engine.remove(old)
    indexed.delete(row)
    if (texts) {
      const document = { row, texts }
      indexed.set(row, document)
      engine.add(document)
    }
    this.version++
  }
}

function textsAt(path: FieldPath, row: Row): string[] {
  return path.flatKeys(row.node).filter((key) => typeof key === 'string')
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
