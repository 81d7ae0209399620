import type { FileInfo } from '../persist/file-transport.js'
import { kindOf, StatekeepError } from '../store/errors.js'
import type { TreeNode } from '../store/tree-node.js'
import { randomId } from '../types/core/random.js'
import { isFileInfo, jsonOfFile, missingFileError } from './file-info.js'
import { repositoryAbove, likelyRepository } from './repositories.js'
import { Source, sourceOf, type FileRepository } from './sources.js'

/**
 * Where a file's bytes are.
 *
 * - `local`: on this device, and not known to be on a remote.
 * - `uploading`: on this device, and on their way to the remote.
 * - `synced`: on this device and on the remote.
 * - `remote`: not on this device yet.
 * - `error`: saving, uploading or downloading has failed, and `error` says why.
 */
export type FileStatus = 'local' | 'uploading' | 'synced' | 'remote' | 'error'

/** What leads from a file to its bytes. It is kept apart, so that the file itself is frozen and compares by value. */
interface FileLocation {
  source?: Source
  /** The store that the file was last put in. */
  holder?: TreeNode
  /** The repository that was last found through a holder, which may have left its tree since. */
  repository?: FileRepository
}

const locations = new WeakMap<StoredFile, FileLocation>()

/**
 * A file in a store. It is immutable. Its JSON is its `id`, `name`, `type` and `size`, and its bytes are kept apart.
 *
 * @example
 * ```ts
 * import { storedFile, StoredFile } from 'statekeep/files'
 *
 * const file = storedFile(new File(['Milk'], 'list.txt', { type: 'text/plain' }))
 * file instanceof StoredFile // => true
 * await (await file.blob()).text() // => 'Milk'
 * ```
 */
export class StoredFile implements FileInfo {
  /** Made when the file is attached. The bytes under one id never change. */
  readonly id: string
  /** The name that the user's file had. It is text, and no safe path. */
  readonly name: string
  /** The media type, such as `image/png`, or `''` when it is not known. */
  readonly type: string
  /** In bytes. */
  readonly size: number

  /** Refers to a file by its JSON. To attach bytes, call `storedFile`. */
  constructor(json: FileInfo) {
    if (!isFileInfo(json)) {
      const expected = 'a File, a Blob or the { id, name, type, size } of a stored file'
      throw new StatekeepError('argument', `storedFile takes ${expected}, not ${kindOf(json)}`)
    }
    this.id = json.id
    this.name = json.name
    this.type = json.type
    this.size = json.size
    const source = sourceOf(json.id)
    locations.set(this, { source: source?.blob ? source : undefined })
    Object.freeze(this)
  }

  /** Where the bytes are. Observable. */
  get status(): FileStatus {
    return repositoryOf(this)?.statusOf(this) ?? (hasBytesInMemory(this) ? 'local' : 'remote')
  }

  /** How far the upload or download is, from 0 to 1. It is 1 once the file is `synced`. Observable. */
  get progress(): number {
    return repositoryOf(this)?.progressOf(this) ?? 0
  }

  /** Why the status is `error`. Observable. */
  get error(): Error | undefined {
    return repositoryOf(this)?.errorOf(this)
  }

  /** The bytes. If this device lacks them, they are downloaded and kept. It rejects with a `PersistError`. */
  async blob(): Promise<Blob> {
    const blob = await (locationOf(this).source?.blob ?? repositoryOf(this)?.read(this))
    if (!blob) throw missingFileError(this, 'its store is not persisted')
    return blob.type === this.type ? blob : blob.slice(0, blob.size, this.type)
  }

  /** What a store's JSON has for the file. */
  toJSON(): FileInfo {
    return jsonOfFile(this)
  }
}

/**
 * Makes the value for a file field from a File or a Blob. It reads no bytes. Given a stored file or its JSON, it
 * refers to the same bytes. `options` replace the name and the type, which a Blob may lack.
 *
 * @example
 * ```ts
 * import { Store } from 'statekeep'
 * import { fileField, storedFile } from 'statekeep/files'
 *
 * class Profile extends Store.with({ photo: fileField() }) {}
 *
 * const profile = new Profile()
 * profile.photo = storedFile(new Blob(['…'], { type: 'image/png' }), { name: 'me.png' })
 * profile.photo.name // => 'me.png'
 * ```
 */
export function storedFile(input: Blob | FileInfo, options?: { name?: string; type?: string }): StoredFile
/** Makes the value for a file field. This form lets `files.map(storedFile)` compile. */
export function storedFile(input: Blob | FileInfo): StoredFile
export function storedFile(input: Blob | FileInfo, options?: { name?: string; type?: string }): StoredFile {
  if (!isBlob(input)) {
    const file = input instanceof StoredFile ? input : new StoredFile(input)
    const { name, type } = nameAndType(file, options)
    if (name === file.name && type === file.type) return file
    const renamed = new StoredFile({ id: file.id, name, type, size: file.size })
    locations.set(renamed, { ...locationOf(file) })
    return renamed
  }
  const json = { id: randomId(), ...nameAndType(input, options), size: input.size }
  new Source(json.id, input).offer()
  return new StoredFile(json)
}

/** The name and the type in the options, or else a file's own. */
function nameAndType(own: { name?: string; type: string }, options: { name?: string; type?: string } = {}) {
  const { name = own.name ?? '', type = own.type } = options
  if (typeof name !== 'string' || typeof type !== 'string') {
    throw new StatekeepError('argument', 'storedFile: name and type must be text')
  }
  return { name, type }
}

/** Whether a value is a Blob or a File, of this window or another. */
export function isBlob(value: unknown): value is Blob {
  const tag = Object.prototype.toString.call(value)
  return tag === '[object Blob]' || tag === '[object File]'
}

/** Whether nothing but memory has a file's bytes. */
export function hasBytesInMemory(file: StoredFile): boolean {
  return !!locationOf(file).source?.blob
}

/** Notes that a file is put in a store. If it comes from another, that one offers the bytes. */
export function placeFile(file: StoredFile, holder: TreeNode | undefined): StoredFile {
  const known = locationOf(file)
  known.repository = repositoryAbove(known.holder) ?? known.repository ?? known.source?.repository
  if (known.repository && known.repository !== repositoryAbove(holder) && !known.source?.blob) {
    known.source = new Source(file.id).offer()
    known.source.repository = known.repository
  }
  known.holder = holder ?? known.holder
  return file
}

function locationOf(file: StoredFile): FileLocation {
  return locations.get(file) ?? {}
}

/** The repository that answers for a file. There is none for a file that no persisted store has had. */
function repositoryOf(file: StoredFile): FileRepository | undefined {
  const known = locationOf(file)
  // Until a store has taken the bytes, the source knows best. That is observable, unlike the place of a holder.
  const receiver = known.source?.repository
  if (receiver || known.source?.blob) {
    const own = repositoryAbove(known.holder)
    return own?.has(file.id) ? own : receiver
  }
  known.repository = repositoryAbove(known.holder) ?? known.repository
  return known.repository ?? likelyRepository(file.id)
}
