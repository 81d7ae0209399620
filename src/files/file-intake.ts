import type { FileInfo } from '../persist/file-transport.js'
import type { Tab } from '../persist/tab.js'
import type { DeviceFiles } from './device-files.js'
import type { FileWrites } from './file-writes.js'
import { DAY_MS } from './open-tabs.js'
import { openMarks, type RepositoryMark } from './repositories.js'
import { sourceOf } from './sources.js'

/** Takes in the files that a tab's edits refer to: it finds the bytes of new ones, and queues them for storing. */
export class FileIntake {
  /** The ids of the files that this tab has written references to. */
  inUse = new Set<string>()

  /** `mark` is this tab's, and `earlierMarks` are those that earlier calls of `persist` left on its store. */
  constructor(
    private readonly tab: Tab,
    private readonly device: DeviceFiles,
    private readonly writes: FileWrites,
    private readonly mark: RepositoryMark,
    private readonly earlierMarks: readonly RepositoryMark[],
  ) {}

  /** Notes that this tab refers to some files, and gives the ids of those whose bytes it has to store first. */
  take(files: readonly FileInfo[]): string[] {
    for (const file of files) {
      this.inUse.add(file.id)
      if (this.device.notes.has(file.id)) this.reuse(file.id)
      else if (!this.writes.has(file.id)) this.queueWrite(file)
    }
    return files.map(({ id }) => id).filter((id) => this.writes.has(id))
  }

  /** A reference to a stored file is written again. The remote may have dropped the file since the last one went. */
  private reuse(id: string): void {
    const note = this.device.notes.get(id)
    if (!note) return
    // The sync server answers at once if it has the file. Another transport may send all of it again.
    const isCheap = !this.tab.link?.files
    const mayBeDropped = !!note.synced && (isCheap || Date.now() - note.synced > DAY_MS)
    if (!mayBeDropped && !note.unused && !note.refusal) return
    this.device.update([id], { synced: null, refusal: null, unused: null }).catch(() => {})
  }

  /** Queues the bytes of a file for storing, if memory or the storage of another name has them. */
  private queueWrite(file: FileInfo): void {
    const own = this.mark.repository
    const source = sourceOf(file.id)
    const onStored = () => source?.settleIn(own)
    const blob = source?.blob
    if (source && blob) {
      source.repository = own
      this.writes.add({ file, read: () => blob, onStored })
      return
    }
    const marks = [...this.earlierMarks, ...openMarks()].filter(({ name }) => name !== this.mark.name)
    const other = source?.repository ?? marks.find(({ repository }) => repository.has(file.id))?.repository
    if (other && other !== own) this.writes.add({ file, read: () => other.read(file), onStored })
  }
}
