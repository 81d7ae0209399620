import type { Json, JsonObject } from '../../store/json.js'

/**
 * Where `persist` keeps its data. Under each name a storage holds one header, some shelves of
 * chunks, and a log of rows. All of them are text that the storage need not understand.
 */
export interface PersistStorage {
  /**
   * Makes one tab's connection. `listener` gets what other connections of this name `post`, and may
   * be called with nothing whenever the data might have changed.
   */
  connect(name: string, listener: (message?: Json) => void): StorageConnection
}

/** One tab's way to the data of one name. After a call fails, the next one must try afresh. */
export interface StorageConnection {
  /**
   * The header, the rows past position `after` and the chunks of `shelf`, all as of one moment. It may give
   * all the chunks to `onChunk` instead, in order and with their count, so that they are parsed as they arrive.
   */
  read(after: number, shelf?: string, onChunk?: (chunk: string, count: number) => void): Promise<StorageView>
  /**
   * Adds all of the rows to the log or none, at consecutive positions above every position used
   * before, and gives the last. It starts at once, reads nothing, and commits in the order of the calls.
   * A row that is added twice, or although the call fails, does no harm.
   */
  append(rows: readonly string[]): Promise<number>
  /**
   * If the header still is `expected`, makes the whole replacement at once and uses up one log
   * position, so that the next `append` shows a gap. Otherwise it changes nothing and gives false.
   */
  replace(expected: string | undefined, replacement: StorageReplacement): Promise<boolean>
  /** Runs `task` while no other connection runs one, if it can. This saves work; safety does not rest on it. */
  exclusively(task: () => Promise<void>): Promise<void>
  /** Tells the other connections. The message may get lost. */
  post(message?: Json): void
  /** Lets go. Writes that have begun still end. */
  close(): void
  /** Keeps the bytes of `statekeep/files`. The built-in storages need none. */
  readonly blobs?: BlobStorage
  /**
   * For the built-in storages only: gives the name of the database, or the object that holds the data in memory.
   * `statekeep/files` keeps its bytes beside that, so that other apps ship no code for it.
   */
  '~database'?(): string | object
}

/** Keeps Blobs for one name, each with a small note. Each call is all or nothing. */
export interface BlobStorage {
  /** Stores notes, with their Blobs if they have any. It resolves once they would survive a kill. */
  put(entries: readonly { key: string; note: JsonObject; blob?: Blob }[]): Promise<void>
  /** Sets some properties of notes. It passes over a key that is not there. */
  update(entries: readonly { key: string; note: JsonObject }[]): Promise<void>
  /** The Blob under a key. */
  get(key: string): Promise<Blob | undefined>
  /** The notes whose keys start with `prefix`. It reads no Blob. */
  list(prefix: string): Promise<JsonObject[]>
  /** Deletes notes and their Blobs. */
  delete(keys: readonly string[]): Promise<void>
}

/** What `read` found. */
export interface StorageView {
  /** There is none if nothing is stored under the name. */
  header: string | undefined
  /** In the order of their positions. */
  rows: (readonly [position: number, text: string])[]
  /** Empty if no shelf was asked for, if it is gone, or if `onChunk` was given all of it. */
  chunks: string[]
}

/** What `replace` writes. */
export interface StorageReplacement {
  /** The new header. */
  header: string
  /** New shelves, by names never used before. Each chunk is made when it is asked for. */
  shelves: Record<string, Iterable<string>>
  /** The present shelves that stay. All others are deleted. */
  keep: readonly string[]
  /** The rows up to this position are deleted. It may be `Infinity`. */
  through: number
}
