import { collectionOf, createHistory, getSnapshot, onPatch, applyPatch, State, Store, types } from 'statekeep'
import { expect } from 'vitest'
import { pair, wire } from '../persist/binding/network.js'

export class Card extends Store.with({ id: types.id, title: types.str.default('') }) {}
export class Column extends Store.with({ cards: types.listOf(Card) }) {}

class WithFields extends Store.with({
  name: types.str.default(''),
  todo: types.listOf(Card),
  done: State.byRefArray(Card),
  fixed: State.byRefArray(Card, true),
  named: State.byRefMap(Card),
  open: State.byOptionalRef(Card),
  last: State.byOptionalRef(Card),
  columns: State.byRefArray(Column),
  archive: collectionOf(Card),
}) {
  edit(change) {
    change(this)
  }
}

class Extending extends Store {
  @State.byVal accessor name = ''
  @State.byRefArray(Card) accessor todo
  @State.byCustomRefArray(() => Card) accessor done
  @State.byRefArray(Card, true) accessor fixed
  @State.byRefMap(Card) accessor named
  @State.byOptionalRef(Card) accessor open
  @State.byOptionalRef(Card) accessor last
  @State.byRefArray(Column) accessor columns
  @State.byType(collectionOf(Card)) accessor archive

  edit(change) {
    change(this)
  }
}

@Store
class Decorated {
  @State.byVal accessor name = ''
  @State.byRefArray(Card) accessor todo
  @State.byType(types.listOf(Card)) accessor done
  @State.byRefArray(Card, true) accessor fixed
  @State.byType(types.dictOf(Card)) accessor named
  @State.byOptionalRef(Card) accessor open
  @State.byOptionalRef(Card) accessor last
  @State.byRefArray(Column) accessor columns
  @State.byType(collectionOf(Card)) accessor archive

  edit(change) {
    change(this)
  }
}

/** One board in each form of class. */
export const boards = [
  ['Store.with', WithFields],
  ['extends Store', Extending],
  ['@Store', Decorated],
]

export const ids = (cards) => Array.from(cards, (card) => card.id).join('')

/** A stored and synced store with a history, and a copy that follows its patches. */
export function followed(Class, json) {
  const { network, one, a: store, b: other } = pair(Class, json)
  const history = createHistory(store)
  const copy = new Class().fromJSON(wire(getSnapshot(store)))
  const patches = []
  onPatch(store, (patch) => {
    patches.push(patch)
    applyPatch(copy, patch)
  })
  return {
    store,
    other,
    history,
    patches,
    network,
    /** Checks that patches, the other device and a new load all give the store's state. */
    expectAgreement: () => {
      const snapshot = getSnapshot(store)
      expect(getSnapshot(copy)).toEqual(snapshot)
      expect(network.settle()).toEqual(snapshot)
      expect(one.problems).toEqual([])
    },
  }
}
