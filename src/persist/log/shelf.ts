// A shelf is a stored document: its chunks, and then one chunk of notes.
import type { Schema } from '../../store/schema.js'
import { ChunkLoader, Document, toChunks } from '../../document/index.js'
import { isStoredConflicts } from '../conflicts/conflict.js'
import { ConflictLog } from '../conflicts/conflict-log.js'
import { Fold } from './fold.js'
import { parseIfValid, parseNotes, type Header, type Notes } from './format.js'
import type { Steps } from './slices.js'

/** How many tabs' counters a compaction keeps. */
const MAX_WRITERS = 1000

/** Makes the fold of a shelf. A chunk that cannot be read is set aside, and the rest is loaded. */
export function* readShelf(
  header: Header,
  text: string | undefined,
  chunks: readonly string[],
  schema: Schema,
): Steps<Fold> {
  const loader = new ChunkLoader()
  const notes = parseNotes(chunks.at(-1) ?? '')
  const conflicts = isStoredConflicts(notes?.conflicts) ? notes.conflicts : undefined
  const fold = new Fold(header, text, new ConflictLog(schema, conflicts))
  fold.writers = new Map(notes?.writers)
  fold.setAside = [...(notes?.setAside ?? [])]
  fold.ledger = notes?.ledger
  if (notes?.conflicts && !conflicts) fold.putAside(JSON.stringify(notes.conflicts))
  const addToLoader = (value: unknown) => {
    loader.add(value)
    return true
  }
  const documentChunks = notes ? chunks.slice(0, -1) : chunks
  for (const [index, chunk] of documentChunks.entries()) {
    if (!parseIfValid(chunk, addToLoader)) fold.putAside(chunk)
    yield index / documentChunks.length
  }
  const lacksChunks = header.shelf !== '' && notes?.chunks !== chunks.length - 1
  if (lacksChunks && fold.damaged === 0) fold.damaged = 1
  fold.size = chunks.reduce((size, chunk) => size + chunk.length, 0)
  const document = loader.finish()
  fold.base = document.isEmpty ? new Document({ data: {} }) : document
  return fold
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
