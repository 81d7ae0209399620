import { applySnapshot, createDraft, createHistory, Store, transact, types } from 'statekeep'
import { memoryStorage } from 'statekeep/persist'
import { describe, expect, test } from 'vitest'
import { Document } from '../../src/document/index.js'
import { CheckedDocument } from '../../src/server/checked-document.js'
import { requireNode } from '../../src/store/instance.js'
import { BACKENDS } from './backends.js'
import { openTab, pause, setUp, syncAll } from './devices.js'

class OldStep extends Store.with({ text: types.str }) {}
class OldCard extends Store.with({
  id: types.id,
  text: types.str,
  size: types.int.default(0),
  marks: types.listOf(types.int),
  steps: types.listOf(OldStep),
}) {}
class Step extends OldStep.with({ note: types.str }) {}
class Card extends Store.with({
  id: types.id,
  text: types.str,
  comment: types.str,
  size: types.union([types.int, types.str]),
  marks: types.listOf(types.union([types.int, types.str])),
  steps: types.listOf(Step),
}) {}

function appOf(CardClass, StepClass) {
  class Column extends Store.with({
    id: types.id,
    name: types.str,
    cards: types.listOf(CardClass),
    steps: types.listOf(StepClass),
  }) {}
  return class App extends Store.with({
    // The REST backend of these tests looks for this list.
    tasks: types.listOf(types.str),
    columns: types.listOf(Column),
    shelf: types.dictOf(CardClass),
    current: types.objOf(CardClass),
  }) {}
}
const [OldApp, App] = [appOf(OldCard, OldStep), appOf(Card, Step)]

const CARD = {
  id: 'c',
  text: 'old',
  comment: 'keep',
  size: 'large',
  marks: [1, 'two', 3],
  steps: [{ text: 'first', note: 'keep too' }],
}
const seed = (app) =>
  app.fromJSON({
    columns: [
      { id: 'todo', cards: [CARD, { id: 'd' }], steps: [{ text: 'loose' }] },
      { id: 'done' },
      { id: 'later' },
    ],
  })
const UPGRADE = { store: App, version: 2, migrations: { 2() {} } }

const column = (app, id) => app.columns.find((each) => each.id === id)
const drop = (app, id) => app.columns.splice(app.columns.indexOf(column(app, id)), 1)
const move = (app, from, to, list = 'cards') =>
  transact(app, () => column(app, to)[list].push(column(app, from)[list].shift()))
const layout = ({ board }) =>
  board.columns.map(({ id, cards }) => `${id}:${cards.map((card) => card.id).join('')}`).join(' ')
const cardsOf = ({ board }) =>
  [...board.columns.flatMap(({ cards }) => [...cards]), ...board.shelf.values(), board.current]
    .filter((card) => card?.id === 'c')
    .map((card) => card.toJSON())

/** Two tabs or devices that see nothing of each other until `settle`, which gives the log its order. */
async function start(transport, Second = App) {
  if (transport === 'tabs') {
    const storage = memoryStorage()
    const open = async (options) => {
      const tab = openTab(undefined, { store: App, storage, ...options })
      await tab.saved.ready
      return tab
    }
    const settle = async (...tabs) => {
      for (const { saved } of tabs) await saved.flush()
      await pause(20)
    }
    return { a: await open({ before: seed }), b: await open({ store: Second }), open, settle }
  }
  const { join, backend } = await setUp(BACKENDS[transport](transport === 'syncRemote' ? { store: App } : {}))
  const open = async (options) => {
    const tab = await join({ store: App, ...options })
    tab.line.offline = true
    return tab
  }
  const settle = async (...tabs) => {
    for (const tab of [...tabs, ...tabs]) {
      tab.line.offline = false
      await syncAll(tab)
      tab.line.offline = true
    }
  }
  return { a: await open({ before: seed }), b: await open({ store: Second }), open, settle, backend }
}

const undone = (app, act) => {
  const history = createHistory(app)
  act()
  history.undo()
}
const withCardInDone = (json) => {
  const copy = structuredClone(json)
  copy.columns[1].cards.push(copy.columns[0].cards.shift())
  return copy
}

const PUT_BACK = {
  'a delete and its undo': (app) => undone(app, () => app.columns[0].cards.shift()),
  'a delete of the parent and its undo': (app) => undone(app, () => app.columns.shift()),
  'two statements': (app) => app.columns[1].cards.push(app.columns[0].cards.shift()),
  'two statements, to a map key': (app) => app.shelf.set('k', app.columns[0].cards.shift()),
  'two statements, out of a deleted parent': (app) => (app.current = app.columns.shift().cards.shift()),
  'two statements, into a new parent': (app) => app.columns.push({ cards: [app.columns[0].cards.shift()] }),
  fromJSON: (app) => app.fromJSON(withCardInDone(app.toJSON())),
  applySnapshot: (app) => applySnapshot(app, withCardInDone(app.toJSON())),
  'a spread copy': (app) => app.columns[1].cards.push({ ...app.columns[0].cards.shift() }),
  'a spread copy in one change set': (app) =>
    transact(app, () => app.columns[1].cards.push({ ...app.columns[0].cards.shift() })),
  'a copy, some time later': async (app) => {
    const json = app.columns[0].cards.shift().toJSON()
    await pause(0)
    app.columns[1].cards.push(json)
  },
  'a draft': (app) => {
    const draft = createDraft(app)
    draft.value.fromJSON(withCardInDone(app.toJSON()))
    draft.commit()
  },
}

describe('an older app', () => {
  test.each(Object.keys(PUT_BACK))('keeps what it cannot show through %s', async (name) => {
    const { a, b, settle } = await start('tabs', OldApp)
    await PUT_BACK[name](b.board)
    await settle(b, a)
    expect(cardsOf(a)).toEqual([CARD])
    expect(cardsOf(b)).toMatchObject([{ size: 0, marks: [1, 3] }])
    expect([...a.saved.conflicts, ...b.saved.conflicts]).toEqual([])
  })

  test('changes only what it edits in a copy', async () => {
    const { a, b, settle } = await start('tabs', OldApp)
    const json = b.board.columns[0].cards.shift().toJSON()
    b.board.columns[1].cards.push({ ...json, size: 5, marks: [0, 1, 3], steps: [{ text: 'edited' }] })
    await settle(b, a)
    expect(cardsOf(a)).toEqual([
      { ...CARD, size: 5, marks: [0, 1, 'two', 3], steps: [{ text: 'edited', note: 'keep too' }] },
    ])
  })

  test('gives a new record nothing of an earlier one with its key', async () => {
    const { a, b, settle } = await start('tabs', OldApp)
    b.board.columns[0].cards.shift()
    await settle(b, a)
    b.board.columns[0].cards.push({ id: 'c', text: 'new' })
    await settle(b, a)
    expect(cardsOf(a)).toMatchObject([{ text: 'new', comment: null }])
  })

  test('keeps unknown fields through an import that lacks them', async () => {
    const { a, b, settle } = await start('tabs', OldApp)
    await b.saved.import(JSON.stringify({ statekeep: 1, version: 1, data: withCardInDone(b.board.toJSON()) }))
    await settle(b, a)
    expect(layout(a)).toBe('todo:d done:c later:')
    expect(cardsOf(a)).toMatchObject([{ comment: 'keep' }])
  })
})

describe.each(['tabs', 'restRemote', 'syncRemote'])('with %s', (transport) => {
  const inBothOrders = (name, byA, byB, check) =>
    test.each(['first', 'second'])(`${name} (a is %s in the log)`, async (order) => {
      const world = await start(transport)
      const { a, b, settle } = world
      const acts = [() => byA(a.board), () => byB(b.board)]
      for (const act of order === 'first' ? acts : acts.reverse()) {
        act()
        // A tab appends its later change sets in the next microtask.
        await Promise.resolve()
      }
      await (order === 'first' ? settle(a, b) : settle(b, a))
      expect(b.snapshot()).toEqual(a.snapshot())
      expect((await world.open({})).snapshot()).toEqual(a.snapshot())
      await check(world, order)
    })

  inBothOrders(
    'a record that is moved into something deleted stays in its list',
    (app) => move(app, 'todo', 'done'),
    (app) => drop(app, 'done'),
    ({ a }) => {
      expect(cardsOf(a)).toEqual([CARD])
      expect(column(a.board, 'todo').cards).toHaveLength(2)
      expect(a.conflicts).toMatchObject([{ op: 'move', value: CARD }])
    },
  )

  inBothOrders(
    'it stays in the last place that it had, also without a key',
    (app) => [move(app, 'todo', 'later', 'steps'), move(app, 'later', 'done', 'steps')],
    (app) => drop(app, 'done'),
    ({ a }) => expect(a.board.columns.map(({ steps }) => steps.length)).toEqual([0, 1]),
  )

  inBothOrders(
    'it takes the edits of someone who knows it by an earlier place',
    (app) => {
      move(app, 'todo', 'later')
      move(app, 'later', 'done')
    },
    (app) => {
      drop(app, 'done')
      column(app, 'todo').cards[0].text = 'new'
    },
    ({ a, b }, order) => {
      expect(layout(a)).toBe('todo:d later:c')
      // Between tabs, this edit is in the log before the repair is.
      const missesRepair = transport === 'tabs' && order === 'first'
      expect(cardsOf(a)).toEqual([{ ...CARD, text: missesRepair ? 'old' : 'new' }])
      expect(b.saved.conflicts.some(({ value }) => value === 'new')).toBe(missesRepair)
    },
  )

  inBothOrders(
    'it does not come back if its deleter has deleted it too',
    (app) => move(app, 'todo', 'done'),
    (app) => [drop(app, 'done'), column(app, 'todo').cards.shift()],
    ({ a }) => expect(layout(a)).toBe('todo:d later:'),
  )

  inBothOrders(
    'a child that was moved out is not doubled by an undo, and takes the edits made after it',
    (app) => [move(app, 'todo', 'done'), move(app, 'todo', 'done', 'steps')],
    (app) => {
      undone(app, () => drop(app, 'todo'))
      app.columns[0].cards[0].text = 'new'
    },
    ({ a }) => {
      expect(layout(a)).toBe('todo:d done:c later:')
      expect(a.board.columns.map(({ steps }) => steps.length)).toEqual([0, 1, 0])
      expect(cardsOf(a)).toEqual([{ ...CARD, text: 'new' }])
    },
  )

  inBothOrders(
    'two moves in two statements leave one record',
    (app) => column(app, 'done').cards.push(app.columns[0].cards.shift()),
    (app) => column(app, 'later').cards.push(app.columns[0].cards.shift()),
    ({ a }) => expect(cardsOf(a)).toEqual([CARD]),
  )

  test('a removal inside a record finds its item behind a move that is lost', async () => {
    const { a, b, settle } = await start(transport)
    move(a.board, 'todo', 'done')
    await (transport === 'tabs' ? undefined : settle(a))
    drop(b.board, 'done')
    transact(a.board, () => column(a.board, 'done').cards[0].marks.pop())
    await settle(b, a)
    expect(cardsOf(b)).toEqual([{ ...CARD, marks: [1, 'two'] }])
  })

  test('a delete finds its record behind a move that found none', async () => {
    const { a, b, settle } = await start(transport)
    const history = createHistory(b.board)
    b.board.columns[0].cards.shift()
    move(a.board, 'todo', 'done')
    history.undo()
    column(a.board, 'done').cards.pop()
    await settle(b, a)
    expect([layout(a), layout(b)]).toEqual(['todo:d done: later:', 'todo:d done: later:'])
  })

  test('an undo after the move has arrived does not double the child', async () => {
    const { a, b, settle } = await start(transport)
    const history = createHistory(b.board)
    move(a.board, 'todo', 'done')
    drop(b.board, 'todo')
    await settle(a, b)
    history.undo()
    expect(layout(b)).toBe('todo:d done:c later:')
    await settle(b, a)
    expect([layout(a), layout(b)]).toEqual(['todo:d done:c later:', 'todo:d done:c later:'])
  })

  test('an undo does not double a record that an import has put in an earlier place', async () => {
    const { a, b, settle } = await start(transport)
    const backup = await a.saved.export()
    move(a.board, 'todo', 'done')
    column(a.board, 'done').cards[0].text = 'new'
    const history = createHistory(a.board)
    drop(a.board, 'done')
    await settle(a, b)
    await b.saved.import(backup)
    drop(b.board, 'done')
    await settle(b, a)
    history.undo()
    expect(layout(a)).toBe('todo:cd done: later:')
    await settle(a, b)
    expect([cardsOf(a), cardsOf(b)]).toEqual([[CARD], [CARD]])
    expect(a.saved.conflicts).toMatchObject([{ kind: 'overwritten', value: { ...CARD, text: 'new' } }])
  })

  test('a draft finds a record that was moved, deleted and put back elsewhere', async () => {
    const { a, b, settle } = await start(transport)
    const draft = createDraft(a.board)
    draft.value.columns[0].cards[0].text = 'new'
    move(b.board, 'todo', 'done')
    const history = createHistory(b.board)
    drop(b.board, 'done')
    await settle(b, a)
    history.undo()
    await settle(b, a)
    draft.commit()
    expect(layout(a)).toBe('todo:d done:c later:')
    expect(cardsOf(a)).toEqual([{ ...CARD, text: 'new' }])
  })

  test('a record that its deleter saw arrive is deleted, whatever else the deleter missed', async () => {
    const { a, b, settle } = await start(transport)
    move(a.board, 'todo', 'done')
    await settle(a, b)
    column(a.board, 'done').name = 'unseen'
    drop(b.board, 'done')
    await settle(a, b)
    expect(layout(a)).toBe('todo:d later:')
  })

  test('the record stays although the tab that moved it has closed', async () => {
    const { a, b, settle, open } = await start(transport)
    move(a.board, 'todo', 'done')
    if (transport !== 'tabs') await settle(a)
    const closing = a.saved.dispose()
    drop(b.board, 'done')
    await closing
    await settle(b)
    expect(cardsOf(await open({}))).toEqual([CARD])
  })
})

test.each(['restRemote', 'syncRemote'])(
  'with %s, an import does not double a record that has moved unseen',
  async (transport) => {
    const { a, b, settle } = await start(transport)
    a.board.columns[2].cards.push({ id: 'e' })
    const backup = await a.saved.export()
    move(a.board, 'later', 'done')
    await b.saved.import(backup)
    await settle(a, b)
    expect([layout(a), layout(b)]).toEqual(['todo:cd done:e later:', 'todo:cd done:e later:'])
  },
)

test.each(['restRemote', 'syncRemote'])(
  'with %s, a removal finds a record inside one that went back to its list',
  async (transport) => {
    const { a, b, open, settle } = await start(transport)
    const late = await open({})
    transact(a.board, () => a.board.columns[0].cards[0].steps.push(a.board.columns[0].steps.pop()))
    move(a.board, 'todo', 'done')
    drop(b.board, 'done')
    late.board.columns[0].steps.pop()
    await settle(a, b, late)
    expect(cardsOf(a)).toEqual([CARD])
  },
)

describe.each(['restRemote', 'syncRemote'])('across a migration, with %s', (transport) => {
  const MOVES = {
    'a map key': (app) => transact(app, () => app.shelf.set('k', app.columns[0].cards.shift())),
    'a field': (app) => transact(app, () => (app.current = app.columns[0].cards.shift())),
    'a new parent': (app) => transact(app, () => app.columns.push({ cards: [app.columns[0].cards.shift()] })),
    'a list, out of a deleted parent': (app) =>
      transact(app, () => app.columns[1].cards.push(app.columns.shift().cards.shift())),
  }

  test.each(Object.keys(MOVES))('a pending move to %s stays a move', async (name) => {
    const { a, b, settle, open, backend } = await start(transport)
    a.board.columns[0].cards[0].text = 'new'
    await settle(a)
    MOVES[name](b.board)
    await b.saved.dispose()
    await backend.upgrade(UPGRADE)
    const upgraded = await open({ ...UPGRADE, storage: b.storage })
    expect(cardsOf(upgraded)).toEqual([{ ...CARD, text: 'new' }])
  })
})

test('tabs that closed before they saw the damage leave it to the next, even across a migration', async () => {
  const { a, b, open } = await start('tabs')
  move(a.board, 'todo', 'done')
  drop(b.board, 'done')
  await Promise.all([a.saved.dispose(), b.saved.dispose()])
  expect(layout(await open(UPGRADE))).toBe('todo:cd later:')
})

test('the server returns a record whose creation its rules would refuse to the deleter', async () => {
  class Owned extends Store.with({ id: types.id }) {
    static config = { canCreate: (_, operator) => operator.id === 'author' }
  }
  const store = appOf(Owned, Step)
  const authorize = (request) => ({ operator: { id: request.headers.get('user') }, canWrite: true })
  const { join } = await setUp(BACKENDS.syncRemote({ store, authorize }))
  const a = await join({ store, before: seed, remote: { headers: { user: 'author' } } })
  const b = await join({ store, remote: { headers: { user: 'other' } } })
  b.line.offline = true
  drop(b.board, 'done')
  move(a.board, 'todo', 'done')
  await syncAll(a)
  b.line.offline = false
  await syncAll(b, a)
  expect([layout(a), a.sync.rejected, b.sync.rejected]).toEqual(['todo:cd later:', [], []])
})

test.each(['remove', 'set'])('the fallbacks of a %s do not get round the rules', (op) => {
  class Vault extends Store.with({ secret: types.str.readOnly, card: types.objOf(Card).readOnly }) {}
  const data = { secret: 'kept', card: CARD }
  const settings = { schema: requireNode(new Vault()).schema, validate: true, report() {} }
  const checked = new CheckedDocument(settings, new Document({ data }))
  const repairs = []
  const forged = { places: [['nowhere'], []], steps: ['secret'] }
  const malformed = [null, { places: [] }, { places: [['nowhere'], ['card']], steps: 1 }]
  const change = { op, path: ['nowhere', 'secret'], value: null, fallbacks: [...malformed, forged] }
  expect(checked.admit([change], { id: 'user' }, repairs)).toEqual([])
  expect([checked.state().data, repairs]).toEqual([data, []])
})

describe('behind a move that is rejected', () => {
  class Guarded extends App.with({ locked: types.str.readOnly }) {}
  const take = (app) => app.columns[0].cards.shift()
  const toList = (app) => app.columns[1].cards.push(take(app))
  const toKey = (app) => app.shelf.set('k', take(app))
  const toField = (app) => (app.current = take(app))

  /** Makes a move and then edits, all offline. It gives the copies of the card that another device ends with. */
  async function cardsAfter(firstMove, edit, isRejected = true, prepare?) {
    const { join } = await setUp(BACKENDS.syncRemote({ store: Guarded }))
    const a = await join({ store: Guarded, before: seed })
    prepare?.(a.board)
    await syncAll(a)
    a.line.offline = true
    transact(a.board, () => {
      firstMove(a.board)
      if (isRejected) a.board.locked = 'refused'
    })
    await edit(a.board, a.saved)
    a.line.offline = false
    await syncAll(a)
    const b = await join({ store: Guarded })
    expect(a.sync.rejected).toHaveLength(isRejected ? 1 : 0)
    expect(a.board.toJSON()).toEqual(b.board.toJSON())
    if (!isRejected) expect(a.saved.conflicts).toEqual([])
    return cardsOf(b)
  }

  describe.each([
    ['a list', toList, (app) => app.columns[1].cards.pop()],
    ['a map key', toKey, (app) => app.shelf.delete('k')],
    ['a field', toField, (app) => (app.current = null)],
  ])('to %s', (_name, firstMove, remove) => {
    test('a delete finds the record', async () => {
      expect(await cardsAfter(firstMove, remove)).toEqual([])
    })

    test.each([true, false])('a delete and its undo leave one record (rejected: %s)', async (isRejected) => {
      const edit = (app) => undone(app, () => remove(app))
      expect(await cardsAfter(firstMove, edit, isRejected)).toEqual([CARD])
    })
  })

  const fromField = (app) => {
    const card = app.current
    app.current = { id: 'next' }
    app.columns[1].cards.push(card)
  }
  const fromKey = (app) => {
    const card = app.shelf.get('k')
    app.shelf.delete('k')
    app.columns[1].cards.push(card)
  }

  describe.each([
    ['a list', undefined, toList],
    ['a map key', toKey, fromKey],
    ['a field that gets another record', toField, fromField],
  ])('from %s', (_name, prepare, firstMove) => {
    const importWithout = (remove) => (app, saved) => {
      const data = structuredClone(app.toJSON())
      remove(data.columns[1].cards)
      return saved.import(JSON.stringify({ statekeep: 1, version: 1, data }))
    }

    test.each([
      ['a delete', (app) => app.columns[1].cards.pop(), []],
      ['a delete and its undo', (app) => undone(app, () => app.columns[1].cards.pop()), [CARD]],
      ['a removal inside', (app) => app.columns[1].cards[0].marks.pop(), [{ ...CARD, marks: [1, 'two'] }]],
      ['an import without it', importWithout((cards) => cards.pop()), []],
      ['an import with less in it', importWithout(([card]) => card.steps.pop()), [{ ...CARD, steps: [] }]],
      ['a delete of its new parent', (app) => drop(app, 'done'), []],
      ['a delete of its new parent, undone', (app) => undone(app, () => drop(app, 'done')), [CARD]],
    ])('%s has its effect', async (_edit, edit, expected) => {
      expect(await cardsAfter(firstMove, edit, true, prepare)).toEqual(expected)
    })
  })

  test('a child that leaves as the record is deleted is kept, and what the deleter missed is on record', async () => {
    const { join } = await setUp(BACKENDS.syncRemote({ store: Guarded }))
    const a = await join({ store: Guarded, before: seed })
    const b = await join({ store: Guarded })
    a.line.offline = true
    b.board.columns[0].cards[0].text = 'unseen'
    await syncAll(b)
    transact(a.board, () => [toList(a.board), (a.board.locked = 'refused')])
    transact(a.board, () => a.board.columns[2].steps.push(a.board.columns[1].cards.pop().steps.pop()))
    a.line.offline = false
    await syncAll(a, b)
    expect([layout(b), b.board.columns[2].toJSON().steps]).toEqual(['todo:d done: later:', CARD.steps])
    expect(a.saved.conflicts).toContainEqual(expect.objectContaining({ kind: 'deleted', value: 'unseen' }))
  })

  test('a delete and its undo leave one record across a migration', async () => {
    const { join, backend } = await setUp(BACKENDS.syncRemote({ store: Guarded }))
    const a = await join({ store: Guarded, before: seed })
    a.line.offline = true
    transact(a.board, () => {
      toKey(a.board)
      a.board.locked = 'refused'
    })
    undone(a.board, () => a.board.shelf.delete('k'))
    await a.saved.dispose()
    const upgrade = { ...UPGRADE, store: Guarded }
    await backend.upgrade(upgrade)
    const upgraded = await join({ ...upgrade, storage: a.storage })
    await syncAll(upgraded)
    expect(upgraded.sync.rejected).toHaveLength(1)
    expect(cardsOf(upgraded)).toEqual([CARD])
  })

  test('a removal inside the record finds its item, also after a further move', async () => {
    const cards = await cardsAfter(toList, (app) => {
      move(app, 'done', 'later')
      column(app, 'later').cards[0].marks.shift()
    })
    expect(cards).toEqual([{ ...CARD, marks: ['two', 3] }])
  })
})
