// Turns a seed into a plan. Each step has a seed of its own, so it does much the same when others are left out.
import { chance } from '../persist/binding/chance.js'
import { BACKENDS } from './backends.js'
import { EDITS } from './edits.js'
import { STEPS } from './steps.js'
import type { Layout } from './world.js'

const STEP_COUNT = 50
/** These take away the place of other edits, so every run has some of them. */
const DISRUPTIVE_EDITS = ['moveCard', 'moveCard', 'pinCard', 'deleteCard', 'deleteColumn', 'removeTag']

/** All that decides a run. */
export interface Plan extends Layout {
  seed: number
  /** The edits to choose from. */
  edits: string[]
  steps: {
    number: number
    name: keyof typeof STEPS
    device: number
    tab: number
    seed: number
    /** Whether storage and network get to finish their work before the next step. */
    rests: boolean
  }[]
}

/** The plan of a seed. Tabs take turns at the `builds`, so that each run has them all. */
export function planOf(seed: number, backend: Plan['backend'], builds: string[]): Plan {
  const { below, pick } = chance(seed * 7919 + Object.keys(BACKENDS).indexOf(backend))
  const some = (least: number, most: number, make) =>
    Array.from({ length: least + below(most - least + 1) }, make)

  let turn = seed
  const tab = () => ({ build: builds[turn++ % builds.length], edition: pick(['first', 'wider', 'wider']) })
  const devices = backend === 'tabs' ? [some(2, 4, tab)] : some(2, 3, () => some(1, 2, tab))

  // With only a few kinds of edit in a run, they meet more often.
  const edits = [...some(2, 8, () => pick(Object.keys(EDITS))), ...some(1, 4, () => pick(DISRUPTIVE_EDITS))]
  const names = Object.entries(STEPS).flatMap(([name, { weight }]) => Array(weight * 2).fill(name))
  let place = { device: 0, tab: 0 }
  const steps = Array.from({ length: STEP_COUNT }, (_item, index) => {
    // A user often does several things in a row, such as an edit and its undo.
    if (below(3) > 0) {
      const device = below(devices.length)
      place = { device, tab: below(devices[device].length) }
    }
    const rests = below(backend === 'tabs' ? 4 : 2) === 0
    return { number: index + 1, name: pick(names), ...place, seed: below(2 ** 27), rests }
  })
  return { seed, backend, serverBuild: pick(builds), devices, edits, steps }
}
