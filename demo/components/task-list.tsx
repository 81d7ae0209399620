import { useVirtualizer } from '@tanstack/react-virtual'
import { ListChecks, Search, SearchX } from 'lucide-react'
import { useCallback, useDeferredValue, useEffect, useRef, useState, type KeyboardEvent } from 'react'
import { observer } from 'statekeep/react'
import { textIndexProgress } from 'statekeep/search'
import type { Task } from '../model/records.js'
import { useSession } from '../session.js'
import { countOf, Placeholder, Progress } from './parts.js'
import { TaskRow } from './task-row.js'

const ROW_HEIGHT = 48
const STEPS: Record<string, number> = {
  ArrowDown: 1,
  ArrowUp: -1,
  PageDown: 10,
  PageUp: -10,
  End: Infinity,
  Home: -Infinity,
}

/** The tasks that pass the filters. Only those in sight are asked for, and only they are in the page. */
export const TaskList = observer(function TaskList({ onEdit }: { onEdit: (task: Task) => void }) {
  const { tracker, filters } = useSession()
  const { queryString: view, areNarrowing } = filters
  // A key shows in the search box first, and the list follows.
  const words = useDeferredValue(filters.search)
  // A search would finish the text index in one block, so it waits for it.
  const indexed = words.trim() ? textIndexProgress(tracker.tasks) : 1
  const query = indexed === 1 ? filters.tasksIn(tracker, words) : undefined
  const count = query?.count() ?? 0
  const scroller = useRef<HTMLDivElement>(null)
  const rows = useVirtualizer({
    count: count,
    getScrollElement: () => scroller.current,
    estimateSize: useCallback(() => ROW_HEIGHT, []),
    overscan: 8,
  })
  const inSight = rows.getVirtualItems()
  const first = inSight[0]?.index ?? 0
  const tasks = query && inSight.length > 0 ? query.skip(first).limit(inSight.length).exec() : []
  useEffect(() => void scroller.current?.scrollTo(0, 0), [view])

  // A row that is far away exists only after scrolling, so the focus waits for it.
  const [focusAt, setFocusAt] = useState<number>()
  useEffect(() => {
    if (focusAt === undefined) return
    const position = Math.min(focusAt + 1, count)
    const title = scroller.current!.querySelector<HTMLElement>(`[aria-posinset="${position}"] .title`)
    title?.focus()
    if (title || position === 0) setFocusAt(undefined)
  })

  function onKeyDown(event: KeyboardEvent) {
    const row = (event.target as Element).closest('[aria-posinset]')
    if (!row || event.ctrlKey || event.metaKey || event.altKey) return
    const index = Number(row.ariaPosInSet) - 1
    if (event.key === 'x') return tasks[index - first].toggle()
    if (event.key === 'Delete' || event.key === 'Backspace') return remove(tasks[index - first], index)
    if (!Object.hasOwn(STEPS, event.key)) return
    event.preventDefault()
    const next = Math.max(0, Math.min(index + STEPS[event.key], count - 1))
    rows.scrollToIndex(next)
    setFocusAt(next)
  }

  const remove = useCallback(
    (task: Task, index: number) => {
      tracker.tasks.delete(task)
      setFocusAt(index)
    },
    [tracker],
  )

  return (
    <>
      <div className="scroller" ref={scroller} aria-busy={!query || words !== filters.search}>
        {!query ? (
          <Placeholder icon={Search}>
            <h2>Preparing the search</h2>
            <Progress label="Preparing the search" value={indexed} />
          </Placeholder>
        ) : count > 0 ? (
          <ul aria-label="Tasks" style={{ height: rows.getTotalSize() }} onKeyDown={onKeyDown}>
            {inSight.map(({ index, start }) => (
              <li
                key={tasks[index - first].id}
                aria-posinset={index + 1}
                aria-setsize={count}
                style={{ top: start, height: ROW_HEIGHT }}
              >
                <TaskRow task={tasks[index - first]} index={index} onEdit={onEdit} onDelete={remove} />
              </li>
            ))}
          </ul>
        ) : areNarrowing ? (
          <Placeholder icon={SearchX}>
            <h2>No task matches</h2>
            <p>Try other words, or fewer filters.</p>
            <button onClick={() => filters.widen()}>Clear filters</button>
          </Placeholder>
        ) : (
          <Placeholder icon={ListChecks}>
            <h2>No tasks yet</h2>
            <p>Type the first one above and press Enter.</p>
          </Placeholder>
        )}
      </div>
      <footer>
        <span role="status" aria-label="Tasks shown">
          {query ? countOf(count, 'task') : 'Searching…'}
        </span>
        <span className="hints">
          <kbd>↑</kbd>
          <kbd>↓</kbd> move <kbd>Enter</kbd> edit <kbd>X</kbd> done <kbd>Del</kbd> delete <kbd>Ctrl Z</kbd>{' '}
          undo
        </span>
      </footer>
    </>
  )
})
