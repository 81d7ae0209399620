// The steps that a run is made of. Each gives its line of the trace, or nothing if it did not apply.
import { EDITS } from './edits.js'
import { placesIn } from './places.js'

/** Long enough to make a tab compact its log. */
const BALLAST = 'x'.repeat(100_000)

/** Makes one of the edits that this seed favours. */
function edit(context, board = context.tab.board) {
  const { tab, random, newValue, edits } = context
  return EDITS[random.pick(edits)]({ board, app: tab.app, library: tab.library, random, newValue })
}

/** Makes a step that changes its tab's state at once, and shows the oracle what it did. */
function observed(cause, run) {
  return (context) => {
    const { tab, oracle, number } = context
    const before = placesIn(tab.snapshot())
    const line = run(context)
    if (line) oracle.observe(number, tab, cause, before, placesIn(tab.snapshot()))
    return line
  }
}

function inHistory(method: 'undo' | 'redo') {
  return observed('history', ({ tab: { history } }) => {
    if (!(method === 'undo' ? history.canUndo : history.canRedo)) return undefined
    history[method]()
    return method
  })
}

/** The steps by name, with how often each is chosen. `run` gets `{ world, tab, oracle, random, newValue }` and more. */
export const STEPS = {
  edit: { weight: 40, run: observed('edit', edit) },

  transact: {
    weight: 5,
    run: observed('edit', (context) => {
      const { library, board } = context.tab
      const lines = library.transact(board, () => [edit(context), edit(context), edit(context)])
      return lines.some(Boolean) && `transact { ${lines.filter(Boolean).join('; ')} }`
    }),
  },

  breakRule: {
    weight: 3,
    run: observed('edit', (context) => {
      const { library, board } = context.tab
      if (!context.world.backend) return undefined
      return library.transact(board, () => {
        board.forbidden = context.newValue()
        return `transact { forbidden = ${board.forbidden}; ${edit(context) || 'nothing else'} }`
      })
    }),
  },

  undo: { weight: 10, run: inHistory('undo') },
  redo: { weight: 4, run: inHistory('redo') },

  editDraft: {
    weight: 5,
    run(context) {
      const { tab } = context
      tab.draft ??= { draft: tab.library.createDraft(tab.board), opened: placesIn(tab.snapshot()) }
      return `in a draft: ${edit(context, tab.draft.draft.value) || 'nothing'}`
    },
  },

  commitDraft: {
    weight: 5,
    run: observed('edit', ({ tab, oracle, isJudged }) => {
      if (!tab.draft || tab.board.forbidden) return undefined
      const { draft, opened } = tab.draft
      tab.draft = undefined
      const edited = placesIn(tab.library.getSnapshot(draft.value))
      const before = placesIn(tab.snapshot())
      try {
        draft.commit()
      } catch (error) {
        // The draft and another tab have added one label. The user is told, and nothing is written.
        if (error.code === 'duplicateKey') return 'commit the draft, which is refused'
        throw error
      }
      if (isJudged) oracle.checkCommit(opened, edited, before, placesIn(tab.snapshot()))
      return 'commit the draft'
    }),
  },

  sync: {
    weight: 13,
    async run({ world, tab }) {
      await world.sync(tab.device)
      return 'sync'
    },
  },

  changeConnection: {
    weight: 3,
    run({ world, tab, random }) {
      if (!world.backend) return undefined
      tab.device.connection = random.pick(['online', 'offline', 'lossy'])
      return `the device is ${tab.device.connection}`
    },
  },

  sleep: {
    weight: 4,
    run({ tab }) {
      tab.isAsleep = tab.device.tabs.length > 1
      return tab.isAsleep && 'fall asleep'
    },
  },

  reload: {
    weight: 4,
    async run({ world, tab }) {
      await world.reload(tab)
      return 'close, and open again'
    },
  },

  compact: {
    weight: 1.5,
    async run({ world, tab, number }) {
      // A visit of its own keeps the long value out of every undo history.
      const { device } = tab
      const { board, saved } = await world.open(device, device.tabs.length, tab)
      board.ballast.set(`step ${number}`, BALLAST)
      board.ballast.delete(`step ${number}`)
      await world.rest()
      await world.finish(saved.dispose())
      device.tabs.pop()
      return 'fill the log from another tab'
    },
  },

  upgrade: {
    weight: 1,
    async run({ world, tab }) {
      if (tab.edition === 'migrated') return undefined
      if (!world.isMigrated) await world.backend?.upgrade?.()
      world.isMigrated = true
      await world.reload(tab, 'migrated')
      return 'close, and open the edition with the migration'
    },
  },

  export: {
    weight: 1.5,
    async run({ world, tab }) {
      if (tab.isBehindStorage || tab.board.forbidden) return undefined
      world.backup = { text: await world.finish(tab.saved.export()), version: tab.app.version }
      return 'export'
    },
  },

  import: {
    weight: 1.5,
    async run({ world, tab, oracle, number }) {
      const { backup } = world
      if (!backup || backup.version > tab.app.version || tab.isBehindStorage) return undefined
      // An import replaces all that the device has stored, also what this tab does not show.
      await world.rest()
      const before = JSON.parse(await world.finish(tab.saved.export())).data
      oracle.observe(number, tab, 'import', placesIn(before), placesIn(JSON.parse(backup.text).data))
      await world.finish(tab.saved.import(backup.text))
      return 'import'
    },
  },

  dismiss: {
    weight: 1,
    run({ tab, random, dismissed }) {
      const entry = random.pick(tab.saved.conflicts ?? [])
      if (!entry) return undefined
      dismissed.push({ device: tab.device, entry })
      tab.saved.dismissConflict(entry)
      return `dismiss ${JSON.stringify(entry)}`
    },
  },
}
