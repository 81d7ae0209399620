import { Layers, X } from 'lucide-react'
import { useRef, useState } from 'react'
import { generateTasks } from '../model/generate.js'
import { useSession } from '../session.js'
import { countOf, IconButton, Progress } from './parts.js'

export function Generator({ count = 100_000 }: { count?: number }) {
  const { tracker, history } = useSession()
  const [added, setAdded] = useState<number>()
  const isStopped = useRef(false)

  async function generate() {
    isStopped.current = false
    try {
      for await (const done of generateTasks(tracker, count)) {
        setAdded(done)
        if (isStopped.current) break
      }
    } finally {
      setAdded(undefined)
    }
  }

  const isRunning = added !== undefined
  return (
    <>
      <button
        className="item"
        aria-disabled={isRunning}
        onClick={isRunning ? undefined : () => history.group(generate)}
      >
        <Layers /> Add {countOf(count, 'task')}
      </button>
      {isRunning && (
        <Progress label="Adding tasks" value={added / count}>
          <IconButton icon={X} label="Stop adding tasks" onClick={() => (isStopped.current = true)} />
        </Progress>
      )}
    </>
  )
}
