import { createHistory, getSnapshot } from 'statekeep'
import { expect, test } from 'vitest'
import { chance } from './chance.js'
import { Network, reloaded, Replica, wire } from './network.js'
import * as stateModel from './state-model.js'
import * as typedModel from './typed-model.js'

const FIRST = Number(process.env.FIRST_SEED ?? 0)
const SEEDS = Number(process.env.SEEDS ?? 30)

function forEachSeed(run) {
  for (let seed = FIRST; seed < FIRST + SEEDS; seed++) {
    try {
      run(chance(seed))
    } catch (error) {
      error.message = `seed ${seed}: ${error.message}`
      throw error
    }
  }
}

function marksIn(snapshot) {
  return (JSON.stringify(snapshot).match(/mark\d+/g) ?? []).sort((a, b) => a.slice(4) - b.slice(4))
}

/** Such a move only leaves a note. It is meant to fail if the list that a restored record once left is gone. */
const isForwarding = ({ op, repair, was }) => op === 'move' && repair && was === ''

function marker() {
  const marks = []
  return Object.assign(() => marks[marks.push(`mark${marks.length}`) - 1], { marks })
}

for (const [name, { Board, sample, old, early, editAtRandom, cardsOf }] of Object.entries({
  State: stateModel,
  types: typedModel,
})) {
  test(`${name} fields: replaying the log rebuilds the same snapshot after every change set`, () => {
    forEachSeed((random) => {
      const network = new Network(Board, sample)
      const replica = network.open()
      const history = createHistory(replica.store)
      const mark = marker()
      let mirror = network.fold()
      for (let step = 0; step < 50; step++) {
        if (random.below(6) === 0) history[random.pick(['undo', 'undo', 'redo'])]()
        else editAtRandom(replica.store, random, mark, false)
        for (const changes of replica.unsent.splice(0)) {
          expect(mirror.apply(wire(changes)).filter((missed) => !isForwarding(missed))).toEqual([])
        }
        expect(mirror.data).toEqual(getSnapshot(replica.store))
        if (random.below(8) === 0) mirror = reloaded(mirror, 20 + random.below(400))
      }
      expect(replica.problems).toEqual([])
    })
  })

  test.each([true, false])(`${name} fields: 2 to 5 replicas converge (nothing deleted: %s)`, (keeps) => {
    forEachSeed((random) => {
      const network = new Network(Board, sample)
      const replicas = Array.from({ length: 2 + random.below(4) }, () => network.open())
      const histories = new Map(replicas.map((replica) => [replica, createHistory(replica.store)]))
      const mark = marker()
      let undone = false
      const hear = (replica, news) => {
        const before = new Map(cardsOf(replica.store).map(({ card }) => [card.mark, card]))
        news()
        const fresh = new Replica(new Board()).load(replica.binding.document.toState())
        expect(getSnapshot(replica.store)).toEqual(getSnapshot(fresh.store))
        if (!keeps) return
        for (const { card } of cardsOf(replica.store))
          expect(card === (before.get(card.mark) ?? card)).toBe(true)
      }
      for (let step = 0; step < 70; step++) {
        const replica = random.pick(replicas)
        const action = random.below(20)
        if (action < 11) editAtRandom(replica.store, random, mark, keeps)
        else if (action < 14) replica.send(1 + random.below(4))
        else if (action < 18) hear(replica, () => replica.receive(1 + random.below(6)))
        else if (action < 19) {
          // It catches up from a compacted state.
          const base = reloaded(network.fold(), 20 + random.below(400))
          replica.read = network.log.length
          hear(replica, () => replica.rebase({ base, pending: [...replica.unsent] }))
        } else if (!keeps && random.below(4) === 0) {
          // Its oldest change set is rejected.
          replica.send().receive()
          editAtRandom(replica.store, random, mark, keeps)
          editAtRandom(replica.store, random, mark, keeps)
          replica.unsent.shift()
          hear(replica, () => replica.rebase({ pending: [...replica.unsent] }))
        } else if (!keeps) {
          undone = true
          histories.get(replica).undo()
        }
      }
      const marks = marksIn(network.settle())
      if (keeps) expect(marks).toEqual(mark.marks)
      else if (!undone) expect(marks).toEqual([...new Set(marks)])

      const notes = ({ moves = [] }) => moves.map((each) => each.map((note) => JSON.stringify(note)).sort())
      for (const replica of replicas) {
        expect(replica.problems).toEqual([])
        expect(notes(replica.binding.pending.settledDocument())).toEqual(notes(network.fold()))
      }
    })
  })

  test(`${name} fields: replicas that edit before loading converge on data that lacks most fields`, () => {
    forEachSeed((random) => {
      const network = new Network(Board, {}, old)
      const mark = marker()
      const replicas = [0, 1, 2].map(() => {
        const replica = network.start()
        for (const edit of early) if (random.below(2)) edit(replica.store, mark)
        return network.open(replica)
      })
      for (let step = 0; step < 30; step++) {
        const replica = random.pick(replicas)
        if (random.below(3) > 0) editAtRandom(replica.store, random, mark, true)
        else if (random.below(2)) replica.send(1 + random.below(4))
        else replica.receive(1 + random.below(6))
      }
      expect(marksIn(network.settle())).toEqual(mark.marks)
      expect(replicas.flatMap(({ problems }) => problems)).toEqual([])
    })
  })
}
