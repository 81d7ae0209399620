import { observable, runInAction } from 'mobx'
import type { FileInfo, TransferOptions } from '../persist/file-transport.js'
import { messageOf, PersistError } from '../store/errors.js'
import { unlessAborted } from '../sync/waiting.js'
import type { ErrorText } from './device-files.js'

/** An upload that is under way, or why the last attempt at it failed. With neither, it has ended. */
export interface UploadNews {
  readonly id: string
  readonly progress?: number
  readonly error?: ErrorText
}

/** How the uploads or the downloads of one tab are going. All of it is observable. */
export class Transfers {
  private readonly fractions = observable.map<string, number>()
  private readonly errors = observable.map<string, PersistError>(undefined, { deep: false })
  private readonly endings = observable.map<string, number>()

  /** How many attempts at a file have ended. */
  endingsOf(id: string): number {
    return this.endings.get(id) ?? 0
  }

  /** Undefined unless the transfer is under way. */
  progressOf(id: string): number | undefined {
    return this.fractions.get(id)
  }

  /** Why the last attempt failed. */
  errorOf(id: string): PersistError | undefined {
    return this.errors.get(id)
  }

  /** Notes that a transfer is under way, in whole percents. It gives false if that changes nothing. */
  advance(id: string, fraction: number): boolean {
    // A transport may report anything, also NaN.
    const percent = Math.min(Math.floor(fraction * 100) || 0, 100)
    const last = this.fractions.get(id)
    if (last !== undefined && percent / 100 <= last) return false
    runInAction(() => {
      this.fractions.set(id, Math.max(percent / 100, 0))
      // A retry that has got somewhere is no failure any more.
      if (percent > 0) this.errors.delete(id)
    })
    return true
  }

  /** Notes that an attempt has ended, with an error if it failed. */
  end(id: string, error?: PersistError): void {
    runInAction(() => {
      this.fractions.delete(id)
      this.endings.set(id, this.endingsOf(id) + 1)
      if (error) this.errors.set(id, error)
      else this.errors.delete(id)
    })
  }

  /** Forgets all transfers but those that pass a test. */
  clear(stays?: (id: string) => boolean): void {
    runInAction(() => {
      for (const map of [this.fractions, this.errors]) {
        for (const id of [...map.keys()]) if (!stays?.(id)) map.delete(id)
      }
    })
  }
}

/** Whatever a transport threw, as an error that names the file. */
export function transferError(
  file: FileInfo,
  action: 'uploaded' | 'downloaded',
  cause: unknown,
): PersistError {
  const fallback = globalThis.navigator?.onLine === false ? 'offline' : 'remoteFailed'
  const code = cause instanceof PersistError ? cause.code : fallback
  return new PersistError(code, `The file "${file.name}" could not be ${action}: ${messageOf(cause)}`, {
    cause,
  })
}

/** Calls a transport until the signal aborts, and ignores the progress that it reports after its end. */
export async function transfer<T>(
  signal: AbortSignal,
  onProgress: (fraction: number) => void,
  run: (options: TransferOptions) => Promise<T>,
): Promise<T> {
  let isRunning = true
  try {
    signal.throwIfAborted()
    onProgress(0)
    const report = (fraction: number) => {
      if (isRunning) onProgress(fraction)
    }
    const running = run({ signal, onProgress: report })
    return await unlessAborted(Promise.resolve(running), signal)
  } finally {
    isRunning = false
  }
}
