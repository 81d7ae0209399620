// Compiled by each compiler in compilers.test.ts, as it stands and without the word `accessor`.
import { autorun } from 'mobx'
import { applySnapshot, getSnapshot, ObservableArray, State, Store } from 'statekeep'

class Owner extends Store {
  @State.byVal accessor team = 'core'
}

// Named outside the class, because Babel and SWC refuse its name inside its own decorators.
const noteClass = () => Note

class Note extends Store {
  @State.byVal accessor title = 'untitled'
  @State.alias('is_pinned') @State.byBooleanVal accessor pinned = false
  @State.byNumberVal @State.alias('sort_key') accessor rank = 1
  @State.byArray accessor tags!: string[]
  @State.byArray() accessor steps = ['start']
  @State.byRef(Owner) accessor owner!: Owner
  @State.byOptionalRef(noteClass) accessor next!: Note | null
  undeclared = 'kept out'
  #secret = 7

  get heading() {
    return `${this.title} (${this.#secret})`
  }

  rename(title: string) {
    this.title = `${title}...`
    this.title = title
  }
}

class Reminder extends Note {
  @State.byVal override accessor title = 'reminder'
  @State.byNumberVal accessor minutes = 5
}

@Store
class Point {
  @State.byNumberVal accessor x = 0
  @State.byNumberVal accessor y!: number
}
interface Point extends Store {}

@Store
class Failure extends Error {
  @State.byNumberVal accessor status = 500
}
interface Failure extends Store {}

class Job extends Store.with({ id: State.byVal<string>() }) {
  @State.byBooleanVal accessor done = true
}

function observed(read: () => unknown, write: () => void): unknown[] {
  const seen: unknown[] = []
  const stop = autorun(() => void seen.push(read()))
  write()
  stop()
  return seen
}

const note = new Note().fromJSON({ title: 'a', is_pinned: 'true', sort_key: '3', tags: ['x'], next: {} })
const copy = new Note()
applySnapshot(copy, getSnapshot(note))
const [first, second] = [new Note(), new Note()]
first.steps.push('own')
const point = new Point()
const failure = new Failure('lost')

console.log(
  JSON.stringify({
    defaults: second,
    hydrated: note.toJSON(),
    restored: copy,
    reset: new Note().fromJSON({ title: 'a', sort_key: 9 }).fromJSON({}),
    created: Note.create({ rank: 2 }),
    subclass: new Reminder(),
    hydratedSubclass: new Reminder().fromJSON({ minutes: '9' }),
    classes: [note.owner instanceof Owner, note.next instanceof Note, note.tags instanceof ObservableArray],
    ownKeys: Object.keys(note),
    method: observed(
      () => note.heading,
      () => note.rename('b'),
    ),
    list: observed(
      () => first.tags.length,
      () => first.tags.push('y'),
    ),
    decoratedClass: observed(
      () => point.x,
      () => (point.x = 4),
    ),
    point: new Point().fromJSON({ y: '2' }),
    error: [failure instanceof Error, failure.message, failure],
    mixed: new Job().fromJSON({ id: 'j' }),
  }),
)
