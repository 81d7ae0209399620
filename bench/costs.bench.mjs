import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { medianMs } from './support/measure.mjs'
import { makeTasks } from './support/records.mjs'

const BYTES = 5_000_000
const ROWS = 10_000
const RECORDS = 100_000
/** The size of the baselines, in which an edit is all there is to pay for. */
const FEW = 100
const EDITS = 20
const FRAME_MS = 16

async function keep(store, storage) {
  const { memoryStorage, persist } = await import('statekeep/persist')
  const saved = persist(store, { name: 'costs', storage: storage ?? memoryStorage() })
  await saved.ready
  return saved
}

/** The time of one edit until it is stored. `check` is given the number of edits so far. */
async function msPerEdit(saved, edit, check) {
  let count = 0
  const ms = await medianMs({
    async work() {
      for (let step = 0; step < EDITS; step++) {
        edit()
        count++
        await saved.flush()
      }
    },
    check: () => check(count),
  })
  return ms / EDITS
}

/** Every answer is kept, so that each run needs new memory. Whether it gets some back would decide the time. */
function timeKeeping({ check, ...timing }) {
  const answers = []
  return medianMs({
    ...timing,
    check(answer) {
      answers.push(answer)
      return check(answer)
    },
  })
}

async function bytes() {
  const { getSnapshot, Store, types } = await import('statekeep')
  const { memoryStorage } = await import('statekeep/persist')
  class File extends Store.with({ data: types.bytes }) {}
  const data = new Uint8Array(randomBytes(BYTES))
  const text = Buffer.from(data).toString('base64')
  const open = async (storage = memoryStorage()) => {
    const file = new File()
    return { file, storage, saved: await keep(file, storage) }
  }
  const save = async (opened) => {
    opened.file.data = data
    await opened.saved.flush()
    return opened
  }
  const checkLoaded = async ({ file, saved }) => {
    assert.equal(Buffer.compare(file.data, data), 0)
    await saved.dispose()
  }
  return {
    [ADD]: await timeKeeping({
      work: () => getSnapshot(File.create({ data })),
      check: (snapshot) => assert.ok(snapshot.data === text),
    }),
    [SAVE]: await timeKeeping({
      setup: open,
      work: save,
      async check({ saved, storage }) {
        await saved.dispose()
        await checkLoaded(await open(storage))
      },
    }),
    [LOAD]: await timeKeeping({
      async setup() {
        const { saved, storage } = await save(await open())
        await saved.dispose()
        return storage
      },
      work: open,
      check: checkLoaded,
    }),
  }
}

/** Node's own base64. What is stored is JSON text, so the baselines for storage write and parse that too. */
async function nativeBytes() {
  const data = randomBytes(BYTES)
  const encode = () => data.toString('base64')
  const stored = JSON.stringify(encode())
  const checkText = (text) => assert.equal(Buffer.compare(Buffer.from(text, 'base64'), data), 0)
  return {
    [ADD]: await timeKeeping({ work: encode, check: checkText }),
    [SAVE]: await timeKeeping({
      work: () => JSON.stringify(encode()),
      check: (text) => checkText(JSON.parse(text)),
    }),
    [LOAD]: await timeKeeping({
      work: () => Buffer.from(JSON.parse(stored), 'base64'),
      check: (loaded) => assert.equal(Buffer.compare(loaded, data), 0),
    }),
  }
}

/** Each recipe, and a count of the times that it has run. */
const recipes = {
  'update() of one key': [(value) => void value.zoom++, ({ zoom }) => zoom],
  'update() inside one row': [(value) => void value.rows[50].n++, ({ rows }) => rows[50].n - 50],
  'update() that adds a row': [
    (value) => void value.rows.push({ n: -1, text: 'new' }),
    ({ rows }) => rows.filter(({ n }) => n < 0).length,
  ],
}

async function updates(size) {
  const { State, Store, update } = await import('statekeep')
  const { memoryStorage } = await import('statekeep/persist')
  class Sheet extends Store.with({ value: State.byVal }) {}
  const figures = {}
  for (const [row, [recipe, countIn]] of Object.entries(recipes)) {
    const rows = Array.from({ length: size }, (_, n) => ({ n, text: 'row' }))
    const sheet = new Sheet().fromJSON({ value: { zoom: 0, rows } })
    const storage = memoryStorage()
    const saved = await keep(sheet, storage)
    const check = async (count) => {
      const loaded = new Sheet()
      await (await keep(loaded, storage)).dispose()
      assert.equal(countIn(loaded.value), count)
    }
    figures[row] = await msPerEdit(saved, () => update(sheet, 'value', recipe), check)
    await saved.dispose()
  }
  return figures
}

async function flushes(size) {
  // The library reads this as it loads, and this subject has a process of its own.
  process.env.NODE_ENV = 'development'
  const { CollectionBoard } = await import('./store/statekeep.mjs')
  const board = new CollectionBoard().fromJSON({ tasks: makeTasks(size) })
  const saved = await keep(board)
  const task = board.tasks.get('task-1')
  const start = task.createdAt
  const check = (count) => assert.equal(task.createdAt, start + count)
  const ms = await msPerEdit(saved, () => task.createdAt++, check)
  await saved.dispose()
  return { [FLUSH]: ms }
}

const ADD = '5 MB of bytes: add, and take a snapshot'
const SAVE = '5 MB of bytes: add, until stored'
const LOAD = '5 MB of bytes: load'
const FLUSH = 'one edit and flush() in development'

const nativeRow = { unit: 'ms', against: 'native base64', times: 1 / 5 }
const updateRow = { unit: 'ms', subject: '10,000 rows', against: '100 rows', atMost: FRAME_MS }

export default {
  title: 'Costs that must follow the edit: large bytes, large plain values, and flush() in development',
  rows: {
    [ADD]: nativeRow,
    [SAVE]: nativeRow,
    [LOAD]: nativeRow,
    ...Object.fromEntries(Object.keys(recipes).map((row) => [row, updateRow])),
    [FLUSH]: { unit: 'ms', subject: '100,000 records', against: '100 records', times: 1 / 3 },
  },
  subjects: {
    Statekeep: bytes,
    'native base64': nativeBytes,
    '10,000 rows': () => updates(ROWS),
    '100 rows': () => updates(FEW),
    '100,000 records': () => flushes(RECORDS),
    '100 records': () => flushes(FEW),
  },
}
