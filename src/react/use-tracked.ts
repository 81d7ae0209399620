import { Reaction } from 'mobx'
import { useRef, useSyncExternalStore } from 'react'
import { readAsServer } from './server-pass.js'

/** React never says that it has thrown a render away, so one that waits this long counts as such. */
const COMMIT_WAIT_MS = 10_000

/** The version that React sees on the server and while hydrating. It renders again once that is over. */
const SERVER_VERSION = -1
const serverVersion = () => SERVER_VERSION

/** The trackers that follow a render which React has not committed. */
const uncommitted = new Set<RenderTracker>()
let sweepTimer: ReturnType<typeof setTimeout> | undefined

function sweep(): void {
  for (const tracker of uncommitted) tracker.stop()
}

function awaitCommit(tracker: RenderTracker): void {
  if (uncommitted.size === 0) sweepTimer = setTimeout(sweep, COMMIT_WAIT_MS)
  uncommitted.add(tracker)
}

function endWait(tracker: RenderTracker): void {
  if (uncommitted.delete(tracker) && uncommitted.size === 0) clearTimeout(sweepTimer)
}

/**
 * Follows what one component's renders read. A render calls hooks and so cannot be run again at commit,
 * as the function of `useValue` is. The subscription therefore starts during the render. Its states:
 * - stopped: it has no reaction. A render makes it uncommitted.
 * - uncommitted: it follows a render that React may throw away. `subscribe` makes it subscribed, and
 *   waiting too long stops it.
 * - subscribed: a change renders the component again. Unmounting stops it.
 */
class RenderTracker {
  private version = 0
  private reaction: Reaction | undefined
  private onChange: (() => void) | undefined

  readonly getVersion = (): number => this.version

  readonly subscribe = (onChange: () => void): (() => void) => {
    endWait(this)
    this.onChange = onChange
    // Nothing follows the last render, as after StrictMode's trial unmount. Only a new render can.
    if (!this.reaction) this.invalidate()
    return () => this.stop()
  }

  track<T>(render: () => T, name: string): T {
    const reaction = this.reaction ?? this.start(name)
    let result: T | undefined
    let failure: { thrown: unknown } | undefined
    reaction.track(() => {
      try {
        result = render()
      } catch (thrown) {
        // MobX would log this and go on, but it is meant for an error boundary or for Suspense.
        failure = { thrown }
      }
    })
    if (failure) throw failure.thrown
    return result as T
  }

  stop(): void {
    endWait(this)
    this.reaction?.dispose()
    this.reaction = undefined
    this.onChange = undefined
  }

  private start(name: string): Reaction {
    this.reaction = new Reaction(`observer${name}`, () => this.invalidate())
    if (!this.onChange) awaitCommit(this)
    return this.reaction
  }

  private invalidate(): void {
    this.version++
    this.onChange?.()
  }
}

/** Runs `render`, and renders the component again when anything that it read changes. */
export function useTracked<T>(render: () => T, name: string): T {
  // A ref costs less than state, which comes with a queue and a setter.
  const ref = useRef<RenderTracker | undefined>(undefined)
  ref.current ??= new RenderTracker()
  const tracker = ref.current
  const version = useSyncExternalStore(tracker.subscribe, tracker.getVersion, serverVersion)
  return version === SERVER_VERSION ? readAsServer(render) : tracker.track(render, name)
}
