/** Long work in small steps, between which the caller may pause. Each yields how far it is, from 0 to 1. */
export type Steps<Result = void> = Generator<number, Result>

/** Runs work to its end without a pause. */
export function runAtOnce<Result>(steps: Steps<Result>): Result {
  let step = steps.next()
  while (!step.done) step = steps.next()
  return step.value
}

/** Work as a part of a larger one, in which it covers the shares between `from` and `to`. */
export function* asPart<Result>(steps: Steps<Result>, from: number, to: number): Steps<Result> {
  let step = steps.next()
  while (!step.done) {
    yield from + step.value * (to - from)
    step = steps.next()
  }
  return step.value
}
