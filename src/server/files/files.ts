import { answer, Refused } from '../answers.js'
import { claimClient, operatorText, readClient, type Caller } from '../clients.js'
import type { Database, Sql } from '../database.js'
import { asFileStart, readBody, readFileQuery } from '../request.js'
import { prepareFileTables } from '../tables.js'
import { download } from './downloading.js'
import { readFileRow } from './file-row.js'
import { Parts, type FileKey, type FileStore } from './parts.js'
import { noteReferences } from './references.js'
import { Sweeper } from './sweeper.js'
import { Uploading } from './uploading.js'

/** The handler's options that concern files, with their defaults filled in. */
interface FileSettings {
  readonly store: FileStore | undefined
  readonly maxBytes: number
  readonly graceMs: number
  readonly report: (error: unknown) => void
}

/** Keeps the files of one handler's documents. */
export class Files {
  private readonly parts: Parts
  private readonly uploading: Uploading
  private readonly sweeper: Sweeper
  private tablesReady: Promise<void> | undefined
  private hasTables = false
  private isClosed = false

  constructor(
    private readonly database: Database,
    private readonly settings: FileSettings,
  ) {
    this.parts = new Parts(database.sql, settings.store)
    this.uploading = new Uploading(database, this.parts, settings.maxBytes)
    this.sweeper = new Sweeper(database, this.parts, settings.graceMs, settings.report)
  }

  /** Prepares the tables once, and then starts to sweep. After a failure, the next call tries again. */
  ensureTables(): Promise<void> {
    this.tablesReady ??= prepareFileTables(this.database).then(
      () => {
        this.hasTables = true
        this.sweeper.start()
      },
      (error: unknown) => {
        this.tablesReady = undefined
        throw error
      },
    )
    return this.tablesReady
  }

  /** Answers a request for a file, from a caller who may read its document. */
  async serve(request: Request, caller: Caller): Promise<Response> {
    const { sql } = this.database
    const { id, part } = readFileQuery(request)
    const file = { document: caller.document, id }
    await this.ensureTables()
    if (caller.action === 'file') {
      await readClient(sql, caller)
      return this.download(file, part)
    }

    if (!caller.canWrite)
      throw new Refused('readOnly', 'This user may read the document, but not add files to it')
    await claimClient(sql, caller)
    const upload = { ...file, owner: operatorText(caller.operator) }
    if (caller.action === 'filePart')
      return answer({ parts: await this.uploading.addPart(upload, part, request) })
    const start = asFileStart(await readBody(request))
    return answer({ parts: await this.uploading.start(upload, start) })
  }

  /** Takes note of the files in the JSON that a write stores, in the write's transaction. */
  async noteWrite(sql: Sql, caller: Caller, texts: readonly string[]): Promise<void> {
    if (this.hasTables) await noteReferences(sql, caller, texts)
  }

  /** Deletes what has been unused for the grace period. */
  async sweep(): Promise<void> {
    await this.ensureTables()
    await this.sweeper.sweep()
  }

  /** Stops sweeping, and cuts downloads off before their next part. */
  close(): Promise<void> {
    this.isClosed = true
    return this.sweeper.close()
  }

  private async download(file: FileKey, first: number): Promise<Response> {
    const readPart = (part: number, length: number) => {
      if (this.isClosed) throw new Refused('unavailable', 'The server is shutting down. Try again')
      return this.parts.read(file, part, length)
    }
    return download(await readFileRow(this.database.sql, file), first, readPart, this.settings.report)
  }
}
