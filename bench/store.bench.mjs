import assert from 'node:assert/strict'
import { autorun } from 'mobx'
import { mobxKeystone, mobxSerializr, mobxStateTree } from './store/peers.mjs'
import { heapBytes, medianMs } from './support/measure.mjs'
import { makeTasks, readAll } from './support/records.mjs'

const RECORDS = 10_000
const EDITS = 100

const text = JSON.stringify({ tasks: makeTasks(RECORDS) })
const checksum = readAll(JSON.parse(text).tasks)
const isEdited = (index) => index % (RECORDS / EDITS) === 0
const newTitle = (index) => `Task ${index}, edited`

function editedJson() {
  const json = JSON.parse(text)
  json.tasks.forEach((task, index) => isEdited(index) && (task.title = newTitle(index)))
  return json
}

/** Observes every field from one reaction. */
function observeAll(board) {
  const observed = {}
  observed.stop = autorun(() => (observed.sum = readAll(board.tasks)))
  return observed
}

/** Times `work` on fresh JSON, after `prepare`, until the library has settled. */
function time(library, { prepare = (json) => json, work, check }) {
  return medianMs({
    warmUps: 2,
    async setup() {
      const session = await library.open?.()
      const input = prepare(JSON.parse(text), session)
      await session?.settle()
      return { input, session }
    },
    async work({ input, session }) {
      const answer = work(input, session)
      await session?.settle()
      return answer
    },
    async check(answer, { input, session }) {
      check(answer, input)
      await session?.close()
    },
  })
}

/** The heap that a board holds once its JSON is dropped and its fields are read, then observed. */
async function heapRows(library) {
  const before = await heapBytes()
  const perRecord = async () => ((await heapBytes()) - before) / RECORDS
  const session = await library.open?.()
  const board = (() => library.hydrate(JSON.parse(text), session))()
  await session?.settle()
  assert.equal(readAll(board.tasks), checksum)
  const read = await perRecord()
  const { stop } = observeAll(board)
  const observed = await perRecord()
  stop()
  assert.equal(board.tasks.length, RECORDS)
  await session?.close()
  return { 'heap per record, after reading': read, 'heap per record, observed': observed }
}

function timeHydrate(library) {
  return time(library, {
    work: library.hydrate,
    check: (board) => assert.equal(readAll(board.tasks), checksum),
  })
}

async function measure(library) {
  const { hydrate, rehydrate, rename } = library
  const editedChecksum = readAll(editedJson().tasks)
  const inUse = (json, session) => {
    const board = hydrate(json, session)
    readAll(board.tasks)
    return board
  }
  return {
    ...(await heapRows(library)),
    hydrate: await timeHydrate(library),
    'hydrate, read every field': await time(library, {
      work: (json, session) => readAll(hydrate(json, session).tasks),
      check: (sum) => assert.equal(sum, checksum),
    }),
    'hydrate, observe every field': await time(library, {
      work(json, session) {
        const board = hydrate(json, session)
        return { board, observed: observeAll(board) }
      },
      check({ board, observed }) {
        assert.equal(observed.sum, checksum)
        rename(board.tasks[1], `${board.tasks[1].title}!`)
        assert.equal(observed.sum, checksum + 1)
        observed.stop()
      },
    }),
    'hydrate again, 1% changed': await time(library, {
      prepare: (json, session) => ({ board: inUse(json, session), json: editedJson() }),
      work: ({ board, json }) => rehydrate(board, json),
      check: (_, { board }) => assert.equal(readAll(board.tasks), editedChecksum),
    }),
    '100 × (edit, root snapshot)': await timeEditAndSnapshot(library),
  }
}

/** The steady figure: all runs use one store, so the work that a library puts off after hydrating is done. */
async function timeEditAndSnapshot({ open, hydrate, rename, snapshot }) {
  const session = await open?.()
  const board = hydrate(JSON.parse(text), session)
  assert.equal(readAll(board.tasks), checksum)
  snapshot(board)
  await session?.settle()
  const editedChecksum = readAll(editedJson().tasks)
  let run = 0
  const ms = await medianMs({
    warmUps: 5,
    // One more character in each run, so that every edit is a change.
    setup: () => '!'.repeat(run++),
    async work(suffix) {
      let last
      for (let index = 0; index < RECORDS; index += RECORDS / EDITS) {
        const title = newTitle(index) + suffix
        rename(board.tasks[index], title)
        last = snapshot(board)
        assert.equal(last.tasks[index].title, title)
      }
      await session?.settle()
      return last
    },
    check: (last, suffix) => assert.equal(readAll(last.tasks), editedChecksum + EDITS * suffix.length),
  })
  await session?.close()
  return ms
}

/** Plain objects from text: what no store can go below. The others start from these objects. */
async function floor() {
  const check = (sum) => assert.equal(sum, checksum)
  const heap = await heapRows({ hydrate: (json) => json })
  return {
    'heap per record, after reading': heap['heap per record, after reading'],
    hydrate: await medianMs({ work: () => JSON.parse(text), check: ({ tasks }) => check(readAll(tasks)) }),
    'hydrate, read every field': await medianMs({ work: () => readAll(JSON.parse(text).tasks), check }),
  }
}

const ours = (choose) => async () => measure(await choose(await import('./store/statekeep.mjs')))
const decorated = (accessors) => ours(async (own) => own.library(await own.decoratedBoard({ accessors })))
const hydrateAfterEsbuild = (accessors) => async () => {
  const { library, decoratedBoard } = await import('./store/statekeep.mjs')
  return { hydrate: await timeHydrate(library(await decoratedBoard({ accessors, compiler: 'esbuild' }))) }
}
const comparedRow = (subject) => ({ unit: 'ms', from: 'hydrate', subject, against: 'Statekeep' })
const decoratedRow = (subject) => ({ ...comparedRow(subject), times: 1 / 2.5 })

export default {
  title: 'Stores: 10,000 records in a list',
  rows: {
    hydrate: { unit: 'ms', times: 10 },
    'hydrate, read every field': { unit: 'ms', times: 8 },
    'hydrate, observe every field': { unit: 'ms', times: 2 },
    'hydrate again, 1% changed': { unit: 'ms', times: 8 },
    '100 × (edit, root snapshot)': { unit: 'ms', times: 1 },
    'heap per record, after reading': { unit: 'B', times: 3 },
    'heap per record, observed': { unit: 'B' },
    'hydrate with accessors': decoratedRow('accessors'),
    'hydrate with plain fields': decoratedRow('plain fields'),
    'hydrate with accessors, bare esbuild': comparedRow('accessors, bare esbuild'),
    'hydrate with plain fields, bare esbuild': comparedRow('plain fields, bare esbuild'),
  },
  peers: ['mobx-state-tree', 'mobx-keystone', 'MobX + serializr'],
  subjects: {
    Statekeep: ours(({ library, Board }) => library(Board)),
    accessors: decorated(true),
    'plain fields': decorated(false),
    'accessors, bare esbuild': hydrateAfterEsbuild(true),
    'plain fields, bare esbuild': hydrateAfterEsbuild(false),
    'all attached': ours(({ attachedLibrary }) => attachedLibrary()),
    'mobx-state-tree': async () => measure(await mobxStateTree()),
    'mobx-keystone': async () => measure(await mobxKeystone()),
    'MobX + serializr': async () => measure(await mobxSerializr()),
    'JSON.parse': floor,
  },
}
