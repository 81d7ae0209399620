/** Long work in small steps, between which the caller may pause. Each yields how far it is, from 0 to 1. */
export type Steps<Result> = Generator<number, Result>
