import { getSnapshot } from 'statekeep'
import { expect } from 'vitest'
import { Binding } from '../../../src/persist/binding/index.js'
import { checkChanges, checkState, ChunkLoader, Document, toChunks } from '../../../src/document/index.js'

/** What comes out of storage or off the wire. */
export const wire = (value) => JSON.parse(JSON.stringify(value))

/** A copy of a document that has been through chunks. */
export function reloaded(document, size?) {
  const loader = new ChunkLoader()
  for (const chunk of toChunks(document, size)) loader.add(wire(chunk))
  return loader.finish()
}

/** A store with its binding, and all that the binding has told. */
export class Replica {
  unsent = []
  problems = []
  conflicts = []
  /** How many rows of the log it has. */
  read = 0
  binding

  constructor(
    public store,
    public log = [],
  ) {
    this.binding = new Binding(store, {
      onChange: (changes) => this.unsent.push(changes),
      onProblem: (error) => this.problems.push(error),
    })
  }

  load(state) {
    const base = state instanceof Document ? state : new Document(checkState(wire(state)))
    return this.rebase({ base })
  }

  send(count = Infinity) {
    for (const changes of this.unsent.splice(0, count))
      this.log.push({ by: this, changes, text: JSON.stringify(changes) })
    return this
  }

  receive(count = Infinity) {
    const rows = this.log.slice(this.read, this.read + count)
    this.read += rows.length
    return this.rebase({
      settled: rows.map((row) => (row.by === this ? row.changes : checkChanges(JSON.parse(row.text)))),
    })
  }

  rebase(step) {
    this.conflicts.push(...this.binding.rebase({ origin: 'storage', ...step }))
    return this
  }

  /** The changes of its own that it was told it lost. */
  get lost() {
    return this.conflicts.filter(({ own }) => own).flatMap(({ lost }) => lost)
  }
}

/** Replicas that share one ordered log. */
export class Network {
  log = []
  replicas: Replica[] = []
  first

  /** The first state is that of a store with `json` in it, or else `stored` as it is. */
  constructor(
    public Class,
    json = {},
    stored?,
  ) {
    this.first = wire(stored ? { data: stored } : new Binding(new Class().fromJSON(json)).initial.toState())
  }

  /** The state after the first `count` rows. */
  fold(count = Infinity) {
    const document = new Document(this.first)
    for (const { text } of this.log.slice(0, count)) document.apply(JSON.parse(text))
    return document
  }

  /** A replica that has not loaded yet. */
  start() {
    const replica = new Replica(new this.Class(), this.log)
    this.replicas.push(replica)
    return replica
  }

  open(replica = this.start()) {
    replica.read = this.log.length
    return replica.load(this.fold())
  }

  /** Lets all send, in the order given, and receive. Checks that they agree with each other and a new load. */
  settle(...order: Replica[]) {
    const all = [...order, ...this.replicas]
    while (all.some((replica) => replica.unsent.length > 0 || replica.read < this.log.length)) {
      for (const replica of all) replica.send()
      for (const replica of all) replica.receive()
    }
    const fresh = new Replica(new this.Class()).load(reloaded(this.fold()))
    const snapshot = getSnapshot(fresh.store)
    for (const { store, binding } of all) {
      expect(getSnapshot(store)).toEqual(snapshot)
      expect(binding.pending.changeSets).toEqual([])
    }
    return snapshot
  }
}

/** Two replicas of a class, loaded with `json`. */
export function pair(Class, json?, stored?) {
  const network = new Network(Class, json, stored)
  const [one, two] = [network.open(), network.open()]
  return { network, one, two, a: one.store, b: two.store }
}
