import { StatekeepError } from '../store/errors.js'
import { Refused } from './answers.js'
import { loadPGlite } from './optional-peers.js'

interface Queryable {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>
}

interface Emitter {
  on(event: 'error', listener: (error: Error) => void): unknown
  off(event: 'error', listener: (error: Error) => void): unknown
}

/** What the server uses of a `Pool` from pg. */
export interface PoolLike extends Queryable, Emitter {
  readonly totalCount: number
  connect(): Promise<Queryable & Emitter & { release(destroy?: boolean): void }>
}

/** What the server uses of a `PGlite` instance. */
export interface PGliteLike extends Queryable {
  transaction<T>(work: (transaction: Queryable) => Promise<T>): Promise<T>
  listen(channel: string, listener: (payload: string) => void): Promise<() => Promise<void>>
}

/** A PGlite that the server opened, and so has to close. */
type OwnPGlite = PGliteLike & { close(): Promise<void> }

/** How a pool makes its connections. */
interface PoolInternals {
  readonly options: object
  readonly Client: new (options: object) => Queryable & {
    on(event: 'error' | 'notification', listener: (message: { payload: string }) => void): void
    connect(): Promise<unknown>
    end(): Promise<void>
  }
}

/** Runs one parameterized statement and gives its rows. */
export type Sql = <Row>(text: string, values?: unknown[]) => Promise<Row[]>

/** What differs between pg and PGlite. A failure of either is thrown as the refusal `unavailable`. */
export interface Database {
  readonly sql: Sql
  /** `read` sees one moment throughout. `write` sees, after a lock, all that its last holder committed. */
  transaction<T>(mode: keyof typeof MODES, work: (sql: Sql) => Promise<T>): Promise<T>
  /** Passes on the notifications of `CHANNEL` until the returned function is called, or `onLost` is. */
  listen(listener: (payload: string) => void, onLost: () => void): Promise<() => Promise<void>>
  /** Lets go of the database, and closes it if the server opened it. */
  close(): Promise<void>
}

/** Where servers tell each other of new cursors. */
export const CHANNEL = 'statekeep'

const MODES = {
  read: 'ISOLATION LEVEL REPEATABLE READ, READ ONLY',
  write: 'ISOLATION LEVEL READ COMMITTED',
}

/** Wraps the `database` option. */
export function connect(
  given: PoolLike | PGliteLike | undefined,
  report: (error: unknown) => void,
): Database {
  if (given === undefined) return inMemory()
  const option = Object(given) as PoolLike | PGliteLike
  if ('totalCount' in option) return onPool(option, report)
  if ('transaction' in option && 'listen' in option) return onPGlite(() => Promise.resolve(option))
  throw new StatekeepError(
    'argument',
    'createSyncHandler: `database` must be a pg Pool or a PGlite instance. For a connection string, pass new Pool({ connectionString })',
  )
}

function unavailable(cause: unknown): never {
  throw new Refused('unavailable', 'The database failed or cannot be reached. Try again', { cause })
}

function sqlOn(target: Queryable): Sql {
  return <Row>(text: string, values?: unknown[]) =>
    target.query(text, values).then((result) => result.rows as Row[], unavailable)
}

function onPool(pool: PoolLike, report: (error: unknown) => void): Database {
  // Without a listener, a connection that breaks while idle ends the process.
  pool.on('error', report)
  return {
    sql: sqlOn(pool),

    async transaction(mode, work) {
      const connection = await pool.connect().catch(unavailable)
      const sql = sqlOn(connection)
      let broken = false
      const onBroken = () => {
        broken = true
      }
      connection.on('error', onBroken)
      try {
        await sql(`BEGIN ${MODES[mode]}`)
        const result = await work(sql)
        await sql('COMMIT')
        return result
      } catch (error) {
        await sql('ROLLBACK').catch(onBroken)
        throw error
      } finally {
        if (!broken) connection.off('error', onBroken)
        connection.release(broken)
      }
    },

    async listen(listener, onLost) {
      // A connection of its own: one taken from the pool for good could starve it.
      const { Client, options } = pool as unknown as PoolInternals
      const connection = new Client(options)
      connection.on('notification', ({ payload }) => listener(payload))
      connection.on('error', onLost)
      try {
        await connection.connect()
        await connection.query(`LISTEN ${CHANNEL}`)
      } catch (error) {
        await connection.end()
        throw error
      }
      return () => connection.end()
    },

    async close() {
      pool.off('error', report)
    },
  }
}

function onPGlite(open: () => Promise<PGliteLike>): Database {
  return {
    sql: async (text, values) => sqlOn(await open())(text, values),
    // PGlite runs one transaction at a time, which satisfies both modes.
    async transaction(_mode, work) {
      const pglite = await open()
      return pglite.transaction((transaction) => work(sqlOn(transaction)))
    },
    async listen(listener) {
      const pglite = await open()
      return pglite.listen(CHANNEL, listener)
    },
    close: () => Promise.resolve(),
  }
}

function inMemory(): Database {
  console.warn(
    "Statekeep: createSyncHandler has no `database`, so documents last only as long as this process. To keep them, pass new PGlite('./data') or a pg Pool",
  )
  let opened: Promise<OwnPGlite> | undefined
  const open = () => {
    opened ??= loadPGlite<OwnPGlite>().then((PGlite) => new PGlite())
    return opened
  }
  return {
    ...onPGlite(open),
    async close() {
      // One that failed to open has nothing to close.
      const pglite = await opened?.catch(() => undefined)
      await pglite?.close()
    },
  }
}
