import { useVirtualizer } from '@tanstack/react-virtual'
import { ListChecks, SearchX } from 'lucide-react'
import { useCallback, useEffect, useRef, useState, type KeyboardEvent } from 'react'
import { useQuery, useValue } from 'statekeep/react'
import type { Task } from '../model/records.js'
import { useSession } from '../session.js'
import { countOf, Placeholder } from './parts.js'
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

/** The tasks that pass the filters. Only the rows in sight are in the page. */
export function TaskList({ onEdit }: { onEdit: (task: Task) => void }) {
  const { tracker, filters } = useSession()
  const [view, areNarrowing] = useValue(() => [filters.queryString, filters.areNarrowing] as const)
  const tasks = useQuery(filters.tasksIn(tracker))
  const scroller = useRef<HTMLDivElement>(null)
  const rows = useVirtualizer({
    count: tasks.length,
    getScrollElement: () => scroller.current,
    estimateSize: useCallback(() => ROW_HEIGHT, []),
    overscan: 8,
  })
  useEffect(() => void scroller.current?.scrollTo(0, 0), [view])

  // A row that is far away exists only after scrolling, so the focus waits for it.
  const [focusAt, setFocusAt] = useState<number>()
  useEffect(() => {
    if (focusAt === undefined) return
    const position = Math.min(focusAt + 1, tasks.length)
    const title = scroller.current!.querySelector<HTMLElement>(`[aria-posinset="${position}"] .title`)
    title?.focus()
    if (title || position === 0) setFocusAt(undefined)
  })

  function onKeyDown(event: KeyboardEvent) {
    const row = (event.target as Element).closest('[aria-posinset]')
    if (!row || event.ctrlKey || event.metaKey || event.altKey) return
    const index = Number(row.ariaPosInSet) - 1
    if (event.key === 'x') return tasks[index].toggle()
    if (event.key === 'Delete' || event.key === 'Backspace') return remove(tasks[index], index)
    if (!Object.hasOwn(STEPS, event.key)) return
    event.preventDefault()
    const next = Math.max(0, Math.min(index + STEPS[event.key], tasks.length - 1))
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
      <div className="scroller" ref={scroller}>
        {tasks.length > 0 ? (
          <ul aria-label="Tasks" style={{ height: rows.getTotalSize() }} onKeyDown={onKeyDown}>
            {rows.getVirtualItems().map(({ index, start }) => (
              <li
                key={tasks[index].id}
                aria-posinset={index + 1}
                aria-setsize={tasks.length}
                style={{ top: start, height: ROW_HEIGHT }}
              >
                <TaskRow task={tasks[index]} index={index} onEdit={onEdit} onDelete={remove} />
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
          {countOf(tasks.length, 'task')}
        </span>
        <span className="hints">
          <kbd>↑</kbd>
          <kbd>↓</kbd> move <kbd>Enter</kbd> edit <kbd>X</kbd> done <kbd>Del</kbd> delete <kbd>Ctrl Z</kbd>{' '}
          undo
        </span>
      </footer>
    </>
  )
}
