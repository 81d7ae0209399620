// `fill` stores a subject's data. `start` runs on a new page, which finds nothing in memory.
import Dexie from 'dexie'
import { autorun } from 'mobx'
import { createHistory, getErrors } from 'statekeep'
import { defineRemote, persist } from 'statekeep/persist'
import { DecoratedTracker } from './decorated.js'
import { makeData, Tracker } from './tracker.mjs'

const SHOWN = 50
const CHUNKS_PER_READ = 8
const EDITS_PER_FLUSH = 1000

/** What the page holds on to, so that it counts in the heap. */
const kept = {}

/** A backend that has nothing new. */
function quietRemote() {
  const answer = ({ settled }) => ({ cursor: 'first', counter: settled })
  return defineRemote(() => ({
    pull: async (request) => (request.cursor ? answer(request) : null),
    create: async (request) => answer(request),
    push: async () => {},
  }))
}

function statekeep({ Class = Tracker, name = 'plain', remote, attach }) {
  return {
    name,
    async fill(count) {
      const saved = persist(new Class().fromJSON(makeData(count)), { name, remote: remote?.() })
      await saved.ready
      await saved.sync?.now()
      await saved.dispose()
    },
    async start() {
      kept.tracker = new Class()
      attach?.(kept.tracker)
      kept.saved = persist(kept.tracker, { name, remote: remote?.() })
      await kept.saved.ready
      const newest = kept.tracker.issues.find({ state: 'open' }).order('-updated').limit(SHOWN).exec()
      return newest.map((issue) => `${issue.id} ${issue.project.name}`)
    },
  }
}

function openDexie() {
  const database = new Dexie('dexie')
  database.version(1).stores({ issues: 'id, updated', projects: 'id' })
  return database
}

const resultOf = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)))

/** Reads and parses Statekeep's stored chunks with no library: what no full load can go below. */
async function readAndParse() {
  const database = await resultOf(indexedDB.open('statekeep:plain'))
  const chunks = () => database.transaction('chunks').objectStore('chunks')
  const keys = await resultOf(chunks().getAllKeys())
  const read = (at) =>
    at < keys.length && resultOf(chunks().getAll(IDBKeyRange.lowerBound(keys[at]), CHUNKS_PER_READ))
  kept.data = []
  let next = read(0)
  for (let at = 0; at < keys.length; at += CHUNKS_PER_READ) {
    const batch = next
    next = read(at + CHUNKS_PER_READ)
    for (const text of await batch) kept.data.push(JSON.parse(text))
  }
}

function makeText(count) {
  kept.text = JSON.stringify(makeData(count))
}

function parseText() {
  kept.data = JSON.parse(kept.text)
  kept.text = undefined
}

const subjects = {
  Statekeep: statekeep({}),
  history: statekeep({
    attach(tracker) {
      kept.history = createHistory(tracker)
      autorun(() => getErrors(tracker))
    },
  }),
  remote: statekeep({ name: 'synced', remote: quietRemote }),
  decorators: statekeep({ Class: DecoratedTracker }),
  // The targets are set against a parse of text that the page has just made.
  'JSON.parse': { prepare: makeText, start: parseText },
  'JSON.parse, heap tidied': {
    prepare(count) {
      makeText(count)
      // Reading a character makes the engine join the text's pieces now.
      kept.text.charCodeAt(kept.text.length >> 1)
      gc()
    },
    start: parseText,
  },
  'JSON.parse, from IndexedDB': { ...statekeep({}), start: readAndParse },
  Dexie: {
    name: 'dexie',
    async fill(count) {
      const { projects, issues } = makeData(count)
      const database = openDexie()
      await database.projects.bulkPut(projects)
      for (let at = 0; at < count; at += 50_000) await database.issues.bulkPut(issues.slice(at, at + 50_000))
      database.close()
    },
    async start() {
      const { issues, projects } = openDexie()
      const open = issues
        .orderBy('updated')
        .reverse()
        .filter(({ state }) => state === 'open')
      const newest = await open.limit(SHOWN).toArray()
      const linked = await projects.bulkGet(newest.map((issue) => issue.project))
      return newest.map((issue, at) => `${issue.id} ${linked[at].name}`)
    },
  },
}

/** Stores a subject's data, unless another subject has stored the same. */
export async function fill(subject, count) {
  const { name, fill: store } = subjects[subject]
  if (!store || localStorage.getItem(name)) return
  await store(count)
  localStorage.setItem(name, 'filled')
}

/** The first screen, worked out from the data alone. */
export function expectedScreen(count) {
  const open = makeData(count).issues.filter(({ state }) => state === 'open')
  open.sort((a, b) => (a.updated < b.updated ? 1 : -1))
  return open.slice(0, SHOWN).map(({ id, project }) => `${id} Project ${project.slice(1)}`)
}

/** Times a start, and the longest wait of a timer during it. */
export async function start(subject, count) {
  subjects[subject].prepare?.(count)
  const began = performance.now()
  let lastTick = began
  let block = 0
  const tick = () => {
    block = Math.max(block, performance.now() - lastTick)
    lastTick = performance.now()
  }
  const timer = setInterval(tick, 4)
  const screen = await subjects[subject].start()
  const ms = performance.now() - began
  tick()
  clearInterval(timer)
  return { ms, block, screen }
}

/** Uses every record, which builds it. */
export function readAll() {
  return [...kept.tracker.issues].length
}

/** Edits each record once, each in a change set of its own. */
export async function editAll() {
  let count = 0
  for (const issue of kept.tracker.issues) {
    issue.state = issue.state === 'open' ? 'done' : 'open'
    count++
    if (count % EDITS_PER_FLUSH === 0) await kept.saved.flush()
  }
  await kept.saved.flush()
  // A compaction that is under way holds a copy of the document.
  await new Promise((resolve) => setTimeout(resolve, 3000))
}
