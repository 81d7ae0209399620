// An import and an undo may each bring one record back, to different places.
import { createHistory, Store, transact, types } from 'statekeep'
import { describe, expect, test } from 'vitest'
import { BACKENDS } from './backends.js'
import { setUp, syncAll } from './devices.js'

class Card extends Store.with({ id: types.id, text: types.str }) {}
class Column extends Store.with({ id: types.id, cards: types.listOf(Card) }) {}
class App extends Store.with({
  // The REST backend of these tests looks for this list.
  tasks: types.listOf(types.str),
  columns: types.listOf(Column),
}) {}

const seed = (app) =>
  app.fromJSON({ columns: [{ id: 'todo', cards: [{ id: 'c', text: 'old' }] }, { id: 'done' }] })
const cardsOf = ({ board }) => board.columns.flatMap(({ cards }) => cards.map(({ text }) => text))
const entriesOf = (...tabs) => tabs.flatMap(({ saved }) => [...saved.conflicts])

async function settle(...tabs) {
  for (const tab of [...tabs, ...tabs]) {
    tab.line.offline = false
    await syncAll(tab)
    tab.line.offline = true
  }
}

describe.each(['restRemote', 'syncRemote'])('on %s', (transport) => {
  /** The importer has moved the card and made a backup, and has then learned that the other has deleted it. */
  async function start(remove) {
    const { join } = await setUp(BACKENDS[transport](transport === 'syncRemote' ? { store: App } : {}))
    const importer = await join({ store: App, before: seed })
    const deleter = await join({ store: App })
    importer.line.offline = true
    const [todo, done] = importer.board.columns
    transact(importer.board, () => done.cards.push(todo.cards.pop()))
    const backup = await importer.saved.export()
    const history = createHistory(deleter.board)
    remove(deleter.board)
    await settle(deleter, importer)
    expect(cardsOf(importer)).toEqual([])
    importer.saved.dismissConflict()
    return { importer, deleter, backup, history }
  }

  describe.each(['import', 'undo'])('with the %s first in the log', (first) => {
    async function bringBack(remove) {
      const { importer, deleter, backup, history } = await start(remove)
      await importer.saved.import(backup)
      history.undo()
      await (first === 'import' ? settle(importer, deleter) : settle(deleter, importer))
      expect(cardsOf(deleter)).toEqual(cardsOf(importer))
      return { cards: cardsOf(importer), entries: entriesOf(importer, deleter) }
    }

    test('the record is there once', async () => {
      expect(await bringBack((app) => app.columns[0].cards.pop())).toEqual({ cards: ['old'], entries: [] })
    })

    test('a record in a deleted parent is there once', async () => {
      expect((await bringBack((app) => app.columns.shift())).cards).toEqual(['old'])
    })

    test('the later of two that differ is on record', async () => {
      const { cards, entries } = await bringBack((app) => {
        app.columns[0].cards[0].text = 'new'
        app.columns[0].cards.pop()
      })
      const [kept, lost] = first === 'import' ? ['old', 'new'] : ['new', 'old']
      expect(cards).toEqual([kept])
      expect(entries).toMatchObject([{ kind: 'overwritten', value: { id: 'c', text: lost } }])
    })
  })

  test('another record with that key in the old list comes back by undo', async () => {
    const { importer, deleter, backup, history } = await start((app) => app.columns[0].cards.pop())
    await importer.saved.import(backup)
    await settle(importer, deleter)
    deleter.board.columns[0].cards.push({ id: 'c', text: 'another' })
    deleter.board.columns[0].cards.pop()
    history.undo()
    await settle(deleter, importer)
    expect(cardsOf(importer)).toEqual(['another', 'old'])
  })

  test('a backup with broken moves imports', async () => {
    const { importer, backup } = await start((app) => app.columns[0].cards.pop())
    await importer.saved.import(JSON.stringify({ ...JSON.parse(backup), moves: [7, [[1], null]] }))
    expect(cardsOf(importer)).toEqual(['old'])
  })
})
