import { kindOf, StatekeepError } from '../store/errors.js'
import { equalEntries } from '../store/json.js'
import { plainCopy, reuseIfEqual } from './use-value.js'
import { useWatched } from './watcher.js'

/** What `useQuery` needs of a query. */
interface Executable<T> {
  exec(): readonly T[]
  /** The same for equal queries, so that a render need not ask again. */
  readonly '~key': string
}

/**
 * The live records of a query, which may be built inline in every render. Their fields are watched by
 * `select`, whose answers compare shallowly, or by each row's own `observer` or `useValue`.
 */
export function useQuery<T>(query: Executable<T>): readonly T[]
export function useQuery<T, Selected>(
  query: Executable<T>,
  select: (record: T) => Selected,
): readonly Selected[]
export function useQuery<T>(query: Executable<T>, select?: (record: T) => unknown): readonly unknown[] {
  if (typeof query?.exec !== 'function') {
    throw new StatekeepError(
      'argument',
      `useQuery takes a query, such as collection.find(), not ${kindOf(query)}`,
    )
  }
  const read = () => (select ? query.exec().map((record) => plainCopy(select(record))) : query.exec())
  return useWatched<readonly unknown[]>(read, select ? reuseRows : reuseIfEqual, [query['~key'], select])
}

function reuseRows(previous: readonly unknown[], next: readonly unknown[]): readonly unknown[] {
  const rows = next.map((row, index) => reuseIfEqual(previous[index], row))
  return equalEntries(previous, rows) ? previous : rows
}
