// A shelf is a stored document: its chunks, and then one chunk of notes.
import { asPart, type Steps } from '../../db/values/steps.js'
import type { Schema } from '../../store/schema.js'
import { ChunkLoader, Document, toChunks } from '../../document/index.js'
import { isStoredConflicts } from '../conflicts/conflict.js'
import { ConflictLog } from '../conflicts/conflict-log.js'
import { Fold } from './fold.js'
import { parseIfValid, parseNotes, type Header, type Notes } from './format.js'

/** How many tabs' counters a compaction keeps. */
const MAX_WRITERS = 1000

/** Makes the fold of a shelf. A chunk that cannot be read is set aside, and the rest is loaded. */
export class ShelfReader {
  /** How many chunks it has been given. */
  count = 0
  /** Their length in all. */
  size = 0
  private readonly loader = new ChunkLoader()
  private readonly unreadable: string[] = []
  /** The latest chunk waits, since the last one has the notes. */
  private latest: string | undefined

  /** Takes in the next chunk. */
  add(chunk: string): void {
    if (this.latest !== undefined) this.load(this.latest)
    this.latest = chunk
    this.count++
    this.size += chunk.length
  }

  /** Takes in the remaining chunks, and gives the fold. */
  *finish(chunks: readonly string[], header: Header, text: string | undefined, schema: Schema): Steps<Fold> {
    const total = this.count + chunks.length
    for (const chunk of chunks) {
      this.add(chunk)
      yield this.count / total
    }
    const { latest } = this
    const notes = latest === undefined ? undefined : yield* asPart(parseNotes(latest), 1, 1)
    if (!notes && latest !== undefined) this.load(latest)
    const conflicts = isStoredConflicts(notes?.conflicts) ? notes.conflicts : undefined
    const fold = new Fold(header, text, new ConflictLog(schema, conflicts))
    fold.writers = new Map(notes?.writers)
    fold.setAside = [...(notes?.setAside ?? [])]
    fold.ledger = notes?.ledger
    if (notes?.conflicts && !conflicts) fold.putAside(JSON.stringify(notes.conflicts))
    for (const chunk of this.unreadable) fold.putAside(chunk)
    const lacksChunks = header.shelf !== '' && notes?.chunks !== total - 1
    if (lacksChunks && fold.damaged === 0) fold.damaged = 1
    fold.size = this.size
    const document = this.loader.finish()
    fold.base = document.isEmpty ? new Document({ data: {} }) : document
    return fold
  }

  private load(chunk: string): void {
    const addToLoader = (value: unknown) => {
      this.loader.add(value)
      return true
    }
    if (!parseIfValid(chunk, addToLoader)) this.unreadable.push(chunk)
  }
}

/** Makes the chunks of a shelf, each when it is asked for. The notes are taken from `fold`, which learns its size. */
export function* writeShelf(document: Document, fold?: Fold): Generator<string> {
  let chunks = 0
  let size = 0
  for (const chunk of toChunks(document)) {
    const text = JSON.stringify(chunk)
    chunks++
    size += text.length
    yield text
  }
  const writers = [...(fold?.writers ?? [])].slice(-MAX_WRITERS)
  const notes: Notes = {
    chunks,
    writers,
    setAside: fold?.setAside ?? [],
    ledger: fold?.ledger,
    conflicts: fold?.conflicts.stored,
  }
  const text = JSON.stringify(notes)
  if (fold) fold.size = size + text.length
  yield text
}
