import { runFinalChecks, withUndoLog } from './batch.js'
import { currentWrite } from './current-write.js'
import { autoAction, inBatch } from './mobx-internals.js'

/** Lets development warn of what a getter should not do. */
export function markedAsGetter(get: () => unknown): () => unknown {
  return function (this: unknown) {
    const outer = currentWrite.isInGetter
    currentWrite.isInGetter = true
    try {
      return get.call(this)
    } finally {
      currentWrite.isInGetter = outer
    }
  }
}

/** A method or setter of a store class. */
export type Method = (this: unknown, ...args: unknown[]) => unknown

/** Wraps a method as one MobX action. The outermost one names the batch, and throws what its final checks find. */
export function batched(name: string, method: Method): Method {
  const action = autoAction(name, function (this: unknown, args: unknown[], outermost: boolean) {
    const outer = currentWrite.method
    currentWrite.method ??= name
    try {
      if (!outermost) return method.apply(this, args)
      return withUndoLog(() => {
        const result = method.apply(this, args)
        runFinalChecks()
        return result
      })
    } finally {
      currentWrite.method = outer
    }
  })
  return function (...args) {
    return action.call(this, args, !inBatch())
  }
}
