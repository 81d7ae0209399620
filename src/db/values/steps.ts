/** Long work in small steps, between which the caller may pause. Each yields how far it is, from 0 to 1. */
export type Steps<Result> = Generator<number, Result>

const ITEMS_PER_STEP = 512

/** Calls `work` for each position up to `count`. That is the `share` of some work that is done up to `start`. */
export function* inSteps(
  count: number,
  work: (at: number) => void,
  start: number,
  share: number,
): Steps<void> {
  for (let from = 0; from < count; from += ITEMS_PER_STEP) {
    runRange(work, from, Math.min(from + ITEMS_PER_STEP, count))
    yield start + (share * from) / count
  }
}

// Engines optimize a loop sooner outside a generator.
function runRange(work: (at: number) => void, from: number, to: number): void {
  for (let at = from; at < to; at++) work(at)
}
