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
 * The live records of a query, which may be built inline in every render. The component renders again when
 * a record joins, leaves or moves. Each row watches its own fields, with `observer` or `useValue`.
 *
 * @example
 * ```tsx
 * import { collectionOf, Store, types } from 'statekeep'
 * import { observer, useQuery } from 'statekeep/react'
 *
 * class Todo extends Store.with({ id: types.id, title: types.str, done: types.bool }) {}
 * class Board extends Store.with({ todos: collectionOf(Todo) }) {}
 *
 * const Row = observer(({ todo }: { todo: Todo }) => <li>{todo.title}</li>)
 *
 * function DoneTodos({ board }: { board: Board }) {
 *   const todos = useQuery(board.todos.find({ done: true }).order('title'))
 *   return todos.map((todo) => <Row key={todo.id} todo={todo} />)
 * }
 * ```
 */
export function useQuery<T>(query: Executable<T>): readonly T[]
/**
 * What `select` gives for each live record of a query. It watches what `select` reads, and compares
 * shallowly.
 */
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
