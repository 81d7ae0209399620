import { runAtOnce } from '../../db/values/steps.js'
import type { Schema } from '../../store/schema.js'
import { ConflictLog } from '../conflicts/conflict-log.js'
import type { Loss } from '../../document/losses.js'
import { Document, migrate, shortId, type ChangeList, type Migrations } from '../../document/index.js'
import type { StorageConnection, StorageReplacement, StorageView } from '../storage/storage.js'
import { mayMeanFullDisk, persistError } from '../storage/errors.js'
import { diffWithFallbacks } from '../../document/fallbacks.js'
import { carryLedger, type Ledger } from './ledger.js'
import { carryChanges } from './carry-changes.js'
import { Fold } from './fold.js'
import { FORMAT, parseIfValid, parseHeader, type Header } from './format.js'
import { ShelfReader, writeShelf } from './shelf.js'
import { runInSlices, SHELF_PARSED, SHORT_TEXT } from './slices.js'

/** How long the document from before a migration is kept for tabs that still run the old code. */
const RETIRED_MS = 30 * 24 * 3600 * 1000

/** The fold of a shelf, and the rows after it, which it has not taken in yet. */
interface Loaded {
  readonly fold: Fold
  readonly rows: StorageView['rows']
}

/** What `inspect` found. */
interface Inspection {
  /** The header as stored. */
  readonly text?: string
  readonly ledger?: Ledger
  /** The app version to erase in, if newer code wrote the data. */
  readonly newerVersion?: number
}

/** The data of one name as a whole: loading it, and rewriting it to compact, migrate or erase it. */
export class Archive {
  constructor(
    readonly name: string,
    readonly version: number,
    readonly migrations: Migrations | undefined,
    public connection: StorageConnection,
    private readonly schema: Schema,
    /** Told how far a large load is, from 0 to 1. */
    readonly onProgress: (share: number) => void = () => {},
  ) {}

  /** The header of data that has no shelf and no history. */
  newHeader(epoch = ''): Header {
    const { version } = this
    return { format: FORMAT, version, epoch, revision: shortId(), shelf: '', through: 0, retired: [] }
  }

  /** The fold of a store that has not been saved yet. */
  unsavedFold(): Fold {
    return new Fold(this.newHeader(), undefined, new ConflictLog(this.schema))
  }

  /** The fold of erased data. */
  emptyFold(header: Header): Fold {
    return new Fold(header, JSON.stringify(header), new ConflictLog(this.schema), new Document({ data: {} }))
  }

  /**
   * Loads the shelf that a header names, or that of a later header. It gives nothing if the storage is empty.
   * A large shelf is parsed in slices, while the storage is still reading it if it can.
   */
  async load(text: string | undefined): Promise<Loaded | undefined> {
    while (text !== undefined) {
      const header = parseHeader(text, this.name)
      const early = new ShelfReader()
      const view = await this.connection.read(header.through, header.shelf, (chunk, count) => {
        early.add(chunk)
        this.onProgress((SHELF_PARSED * early.count) / count)
      })
      if (view.header === text) {
        const { chunks, rows } = view
        const reader = chunks.length > 0 ? new ShelfReader() : early
        const steps = reader.finish(chunks, header, text, this.schema)
        const length = chunks.reduce((sum, chunk) => sum + chunk.length, reader.size)
        if (length <= SHORT_TEXT) return { fold: runAtOnce(steps), rows }
        return { fold: await runInSlices(steps, (share) => this.onProgress(share * SHELF_PARSED)), rows }
      }
      // Another tab has rewritten the storage meanwhile.
      text = view.header
    }
    return undefined
  }

  /** The fold of all that is stored now. */
  async loadAll(): Promise<Fold | undefined> {
    const text = await this.readHeader()
    return withRowsTaken(await this.load(text))
  }

  /** The header as stored, or nothing if the storage is empty. */
  async readHeader(): Promise<string | undefined> {
    return (await this.connection.read(Infinity)).header
  }

  /** The stored data in its own version, with the edits that older tabs have handed over. */
  async rescue(): Promise<Fold> {
    const fold = (await this.loadAll()) ?? this.emptyFold(this.newHeader())
    if (fold.header.version <= this.version) await this.carryLate(fold)
    return fold
  }

  /**
   * What erasing needs: the header's text and the ledger. For newer data it throws, or with `force` gives
   * its version. The ledger is left out with either option.
   */
  async inspect({
    force = false,
    headerOnly = force,
  }: {
    force?: boolean
    headerOnly?: boolean
  }): Promise<Inspection> {
    const text = await this.readHeader()
    const header = parseIfValid<Header>(text ?? '', Boolean)
    if (header && (header.format > FORMAT || header.version > this.version)) {
      if (!force) throw persistError('outdated', this.name)
      return { text, newerVersion: header.version > this.version ? header.version : this.version }
    }
    if (headerOnly) return { text }
    const loaded = await this.load(text).catch(unlessDamaged)
    return { text, ledger: withRowsTaken(loaded)?.ledger }
  }

  /** Migrates older data, unless another tab is first. */
  upgrade(): Promise<void> {
    return this.connection.exclusively(async () => {
      const fold = await this.loadAll()
      if (fold && fold.header.version < this.version) await this.rewrite(fold)
    })
  }

  /**
   * Stores a fold in place of its rows, in this app version; the fold gets the new header. It gives false
   * if another tab has rewritten the storage meanwhile. A `revised` document is not what its rows amount to.
   */
  async rewrite(fold: Fold, revised = false): Promise<boolean> {
    const { header } = fold
    const shelves: StorageReplacement['shelves'] = {}
    const shelve = (document: Document, from?: Fold) => {
      const shelf = shortId()
      shelves[shelf] = writeShelf(document, from)
      return shelf
    }
    const isOlder = header.version < this.version
    // A new revision makes the other tabs load the shelf, since their folds would differ from it.
    const differsFromRows = revised || isOlder || fold.late.length > 0 || fold.damaged > 0
    const revision = differsFromRows ? shortId() : header.revision
    const retired = new Map(header.retired.map((each) => [each.version, each]))
    const retire = (version: number, document: Document) =>
      retired.set(version, { version, shelf: shelve(document), until: Date.now() + RETIRED_MS })

    for (const [version, document] of await this.carryLate(fold)) retire(version, document)
    if (differsFromRows) fold.repair()
    let document = fold.confirmed()
    if (isOlder) {
      retire(header.version, fold.visible())
      document = this.migrateFold(fold, document)
    }
    const kept = [...retired.values()].filter(({ until }) => until > Date.now())
    const { position: through } = fold
    const expected = fold.headerText
    const shelf = shelve(document, fold)
    fold.header = {
      ...header,
      cleared: undefined,
      version: this.version,
      revision,
      shelf,
      conflictsIn: shelf,
      through,
      retired: kept,
    }
    fold.headerText = JSON.stringify(fold.header)
    return this.replace(expected, {
      header: fold.headerText,
      shelves,
      keep: kept.map((each) => each.shelf),
      through,
    })
  }

  /** Erases everything, and starts a new epoch from `document` or from nothing. */
  async erase(expected: string | undefined, document?: Document, marks?: Partial<Header>): Promise<boolean> {
    const shelf = document ? shortId() : ''
    const header = JSON.stringify({ ...this.newHeader(shortId()), shelf, ...marks })
    const shelves = document ? { [shelf]: writeShelf(document) } : {}
    return this.replace(expected, { header, shelves, keep: [], through: Infinity })
  }

  /** Erases everything for `clear()`. A full disk does not stop it: the new epoch then starts from nothing. */
  async logOut(
    expected: string | undefined,
    blank: Document | undefined,
    marks: Pick<Header, 'version' | 'detached'>,
  ): Promise<boolean> {
    const erase = (document?: Document) => this.erase(expected, document, { ...marks, cleared: true })
    const eraseIfFull = (error: Error) => {
      if (!mayMeanFullDisk(error)) throw error
      return erase()
    }
    // Firefox refuses the write after one that found the disk full, so the last resort gets two tries.
    return erase(blank).catch(eraseIfFull).catch(eraseIfFull)
  }

  /** Takes the change sets that older tabs have handed over into the fold. It gives their documents after them. */
  async carryLate(fold: Fold): Promise<Map<number, Document>> {
    const { header } = fold
    const documents = new Map<number, Document>()
    for (const version of new Set(fold.late.map((set) => set.version))) {
      const sets = fold.late.filter((set) => set.version === version)
      const shelf = header.retired.find((each) => each.version === version)?.shelf
      const { chunks } = await this.connection.read(Infinity, shelf)
      const document = runAtOnce(new ShelfReader().finish(chunks, header, undefined, this.schema)).confirmed()
      try {
        if (chunks.length === 0) throw new RangeError('The old document is gone')
        const upgrade = { from: version, to: header.version, migrations: this.migrations }
        const losses: Loss[] = []
        const step = sets.map((set) => set.changes)
        const changes = carryChanges(document, step, upgrade, losses)
        fold.conflicts.queue({ kind: 'outcome', key: shortId(), losses })
        if (changes.length > 0) fold.accept({ changes }, sets[0].tab)
        documents.set(version, document)
      } catch {
        fold.putAside(JSON.stringify(sets))
      }
    }
    return documents
  }

  /** Brings a fold's outbox to this app version, and gives its `confirmed` document in that version. */
  private migrateFold(fold: Fold, confirmed: Document): Document {
    const from = fold.header.version
    const { version: to, migrations } = this
    fold.keepPendingConflicts()
    const old = confirmed.fork()
    const { ledger } = fold
    if (ledger) carryLedger(ledger, (step) => carryChanges(old, step, { from, to, migrations }))
    const { document } = migrate(confirmed, from, to, migrations)
    if (ledger && ledger.outbox.length > 1) {
      const replay = document.fork()
      const earlier: ChangeList[] = []
      ledger.outbox = ledger.outbox.map((set) => {
        const changes = diffWithFallbacks(set.changes, replay, earlier)
        earlier.push(changes)
        return { ...set, changes }
      })
    }
    return document
  }

  private async replace(expected: string | undefined, replacement: StorageReplacement): Promise<boolean> {
    const replaced = await this.connection.replace(expected, replacement)
    if (replaced) this.connection.post()
    return replaced
  }
}

function withRowsTaken(loaded: Loaded | undefined): Fold | undefined {
  loaded?.fold.take(loaded.rows)
  return loaded?.fold
}

function unlessDamaged(error: { code?: string }): undefined {
  if (error.code !== 'damaged') throw error
}
