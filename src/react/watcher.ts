import { Reaction, untracked } from 'mobx'
import { useEffect, useRef, useSyncExternalStore } from 'react'
import { changeTime, wasChangedSince } from '../store/held-values.js'
import { defined } from '../store/invariant.js'
import { equalEntries, equalPlain } from '../store/json.js'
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
  return time !== changeTime() && untracked(() => wasChangedSince(value, time))
}

/** The answer of one `read` function, as React asks for it. */
class Answer<T> {
  /** A reaction keeps `held` current. */
  isFollowed = false
  /** The last value that was read; undefined before the first read, and after one that threw. */
  held: Box<T> | undefined
  private onServer: Box<T> | undefined

  constructor(
    readonly read: () => T,
    private readonly reuse: Reuse<T>,
    /** What `read` closes over. While these stay the same, the answer serves later renders too. */
    readonly inputs: readonly unknown[],
    /** What the component showed last, so that an equal answer keeps its identity. */
    private earlier: Box<T> | undefined,
  ) {}

  /** Holds a new reading. An equal one keeps its box, so that React does not render. */
  take(next: T): Box<T> {
    const last = this.held ?? this.earlier
    const previous = last && !isOutdated(last) ? last : undefined
    const value = previous ? this.reuse(previous.value, next) : next
    this.earlier = undefined
    const isUnchanged = previous && Object.is(previous.value, value)
    this.held = isUnchanged ? previous : { value, time: changeTime() }
    return this.held
  }

  /** How a new reading relates to the held one. Some functions give an unequal value on every call. */
  compare(next: T): 'same' | 'changed' | 'unknown' {
    const { held } = this
    if (!held || isOutdated(held)) return 'changed'
    return untracked(() => {
      if (this.areEqual(held.value, next)) return 'same'
      // The difference means something only if a second reading agrees with the first.
      return this.areEqual(this.read(), next) ? 'changed' : 'unknown'
    })
  }

  private areEqual(previous: T, next: T): boolean {
    return equalPlain(previous, this.reuse(previous, next))
  }

  /**
   * React's `getSnapshot`. Until it is followed it reads again, so that React notices a write during a
   * render.
   */
  readonly current = (): Box<T> => {
    if (this.held && this.isFollowed) return this.held
    const next = untracked(this.read)
    if (this.held && this.compare(next) !== 'changed') return this.held
    return this.take(next)
  }

  /** React's `getServerSnapshot`. */
  readonly server = (): Box<T> => {
    this.onServer ??= this.take(readAsServer(this.read))
    return this.onServer
  }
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

  /** Subscribes to the `read` of a render that React has committed. */
  follow(answer: Answer<T>): void {
    if (this.answer) this.answer.isFollowed = false
    this.answer = answer
    answer.isFollowed = true
    this.track(answer, true)
  }

  readonly subscribe = (onChange: () => void): (() => void) => {
    this.onChange = onChange
    onChange()
    return () => {
      this.reaction?.dispose()
      this.reaction = undefined
      this.onChange = undefined
      if (this.answer) this.answer.isFollowed = false
    }
  }

  /** Reads again after a change, and tells React. */
  private refresh(): void {
    const answer = defined(this.answer, 'an answer to follow')
    this.track(answer, false)
    this.onChange?.()
  }

  /** Whether the reading at commit has to replace the one that was rendered. */
  private isNewer(answer: Answer<T>, next: T): boolean {
    const verdict = answer.compare(next)
    // A write since the render cannot be ruled out then. Render once more, but not for ever.
    this.isCatchingUp = verdict === 'unknown' && !this.isCatchingUp
    return verdict === 'changed' || this.isCatchingUp
  }

  private track(answer: Answer<T>, isAtCommit: boolean): void {
    this.reaction ??= new Reaction('useValue', () => this.refresh())
    this.reaction.track(() => {
      try {
        const next = answer.read()
        if (!isAtCommit || this.isNewer(answer, next)) answer.take(next)
      } catch {
        // The render reads again and throws to the error boundary, unless its parent removes it first.
        answer.held = undefined
      }
    })
  }
}

/** Re-renders when `reuse` finds that the answer of `read` has changed. */
export function useWatched<T>(read: () => T, reuse: Reuse<T>, inputs: readonly unknown[]): T {
  // Each hook costs memory in each row of a list, so the watcher stands in for state and for a memo.
  const ref = useRef<Watcher<T> | undefined>(undefined)
  ref.current ??= new Watcher<T>()
  const watcher = ref.current
  const committed = watcher.answer
  const isCurrent = committed && equalEntries(committed.inputs, inputs)
  const answer = isCurrent ? committed : new Answer(read, reuse, inputs, committed?.held)
  useEffect(() => watcher.follow(answer), [watcher, answer])
  return useSyncExternalStore(watcher.subscribe, answer.current, answer.server).value
}
