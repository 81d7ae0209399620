import { Reaction, untracked } from 'mobx'
import { useEffect, useMemo, useState, useSyncExternalStore } from 'react'
import { changeTime, wasChangedSince } from '../store/held-values.js'
import { equalPlain } from '../store/json.js'
import { readAsServer } from './server-pass.js'

/** Gives `previous`, or a value made of its parts, as far as `next` equals it. */
export type Reuse<T> = (previous: T, next: T) => T

/** A value that a component shows. A new box makes React render, even if it holds the same object. */
interface Box<T> {
  readonly value: T
  /** The `changeTime` at which the value was read. */
  readonly time: number
}

/** Whether the value has been changed in place and assigned, and so is no longer what was shown. */
function isOutdated({ value, time }: Box<unknown>): boolean {
  return untracked(() => wasChangedSince(value, time))
}

/** The answer of one `read` function, as React asks for it. */
class Answer<T> {
  /** A reaction keeps `held` current. */
  isFollowed = false
  held: Box<T> | undefined
  private onServer: Box<T> | undefined

  constructor(
    readonly read: () => T,
    private readonly reuse: Reuse<T>,
    /** What the component showed last, so that an equal answer keeps its identity. */
    private earlier: Box<T> | undefined,
  ) {}

  take(next: T): Box<T> {
    const last = this.held ?? this.earlier
    const previous = last && !isOutdated(last) ? last : undefined
    const value = previous ? this.reuse(previous.value, next) : next
    this.earlier = undefined
    this.held = previous && Object.is(previous.value, value) ? previous : { value, time: changeTime() }
    return this.held
  }

  /** How a new reading relates to the held one. Some functions give an unequal value on every call. */
  compare(next: T): 'same' | 'changed' | 'unknown' {
    if (isOutdated(this.held!)) return 'changed'
    const equal = (other: T) => equalPlain(other, this.reuse(other, next))
    return untracked(() => (equal(this.held!.value) ? 'same' : equal(this.read()) ? 'changed' : 'unknown'))
  }

  // Until it is followed it reads again, which lets React notice a write in the middle of a render.
  readonly current = (): Box<T> => {
    if (this.held && this.isFollowed) return this.held
    const next = untracked(this.read)
    return !this.held || this.compare(next) === 'changed' ? this.take(next) : this.held
  }

  readonly server = (): Box<T> => (this.onServer ??= this.take(readAsServer(this.read)))
}

/**
 * One component's subscription. It starts at commit, so a render that is thrown away leaks nothing,
 * and it lasts from one `read` to the next, so cached getters and live queries stay warm.
 */
class Watcher<T> {
  answer: Answer<T> | undefined
  private reaction: Reaction | undefined
  private onChange: (() => void) | undefined
  private isCatchingUp = false

  follow(answer: Answer<T>): void {
    if (this.answer) this.answer.isFollowed = false
    this.answer = answer
    answer.isFollowed = true
    this.track((next) => {
      const verdict = answer.held ? answer.compare(next) : 'changed'
      // A write since the render cannot be ruled out then. Render once more, but not for ever.
      this.isCatchingUp = verdict === 'unknown' && !this.isCatchingUp
      if (verdict === 'changed' || this.isCatchingUp) answer.take(next)
    })
  }

  readonly subscribe = (onChange: () => void): (() => void) => {
    this.onChange = onChange
    onChange()
    return () => {
      this.reaction?.dispose()
      this.reaction = this.onChange = undefined
      if (this.answer) this.answer.isFollowed = false
    }
  }

  private track(receive: (next: T) => void): void {
    const answer = this.answer!
    this.reaction ??= new Reaction('useValue', () => {
      this.track((next) => this.answer!.take(next))
      this.onChange?.()
    })
    this.reaction.track(() => {
      try {
        receive(answer.read())
      } catch {
        // The render reads again and throws to the error boundary, unless its parent removes it first.
        answer.held = undefined
      }
    })
  }
}

/** Re-renders when `reuse` finds that the answer of `read` has changed. */
export function useWatched<T>(read: () => T, reuse: Reuse<T>, inputs: readonly unknown[]): T {
  const [watcher] = useState(() => new Watcher<T>())
  // oxlint-disable-next-line react-hooks/exhaustive-deps -- `inputs` are what `read` closes over
  const answer = useMemo(() => new Answer(read, reuse, watcher.answer?.held), inputs)
  useEffect(() => watcher.follow(answer), [watcher, answer])
  return useSyncExternalStore(watcher.subscribe, answer.current, answer.server).value
}
