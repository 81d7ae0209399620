import type { Meta, StoryObj } from '@storybook/react-vite'
import { useEffect, useState } from 'react'
import {
  applyPatch,
  connectDevtools,
  createHistory,
  getSnapshot,
  onPatch,
  transact,
  type History,
  type Patch,
} from 'statekeep'
import { useLocalStore, useValue } from 'statekeep/react'
import { expect, screen } from 'storybook/test'
import { ChecklistEditor, sampleChecklist } from '../support/checklist.js'
import { JsonPanel, Lesson, Panel, useAttempt } from '../support/layout.js'
import { addItem, lists, panel, press, shows, tick } from '../support/play.js'

export default { title: 'Editing' } satisfies Meta

const sample = ['Book the room', 'Send the agenda']

export const Undo: StoryObj = {
  render: function Story() {
    const list = useLocalStore(sampleChecklist)
    const history: History = useLocalStore(() => createHistory(list, { limit: 50 }))
    const [canUndo, canRedo] = useValue(() => [history.canUndo, history.canRedo])
    return (
      <Lesson
        title="Undo and redo"
        about="Each change set is one step. A method call is one change set, so one undo takes back Finish all."
        code="const history = createHistory(list, { limit: 50 })"
      >
        <Panel title="Checklist">
          <div className="row">
            <button disabled={!canUndo} onClick={() => history.undo()}>
              Undo
            </button>
            <button disabled={!canRedo} onClick={() => history.redo()}>
              Redo
            </button>
            <button onClick={() => list.finishAll()}>Finish all</button>
          </div>
          <ChecklistEditor list={list} />
        </Panel>
        <JsonPanel title="Snapshot" read={() => getSnapshot(list)} />
      </Lesson>
    )
  },
  async play() {
    const ticked = () => screen.queryAllByRole('checkbox', { checked: true })
    await press('Remove Book the room')
    await lists('Checklist', ['Send the agenda'])
    await press('Undo')
    await lists('Checklist', sample)
    await press('Finish all')
    await press('Undo')
    await expect(ticked()).toHaveLength(0)
    await press('Redo')
    await expect(ticked()).toHaveLength(2)
  },
}

export const Patches: StoryObj = {
  render: function Story() {
    const list = useLocalStore(sampleChecklist)
    const mirror = useLocalStore(sampleChecklist)
    const [last, setLast] = useState<{ patches: readonly Patch[]; inverse: readonly Patch[] }>()
    useEffect(
      () =>
        onPatch(list, (patches, inverse) => {
          applyPatch(mirror, patches)
          setLast({ patches, inverse })
        }),
      [list, mirror],
    )
    return (
      <Lesson
        title="Patches"
        about="Every change set comes out as JSON Patch, with its inverse. Here the patches keep a second store equal."
        code="onPatch(list, (patches, inverse) => applyPatch(mirror, patches))"
      >
        <Panel title="Checklist">
          <ChecklistEditor list={list} />
        </Panel>
        <JsonPanel title="Last change set" read={() => last ?? null} />
        <JsonPanel title="Mirror" read={() => mirror} />
      </Lesson>
    )
  },
  async play() {
    await tick('Send the agenda', 'Checklist')
    await shows('Last change set', '"op": "replace", "path": "/items/1/done", "value": true')
    await shows('Mirror', '"title": "Send the agenda", "done": true')
  },
}

export const Transactions: StoryObj = {
  render: function Story() {
    const list = useLocalStore(sampleChecklist)
    const [attempt, alert] = useAttempt()
    const addTwo = () =>
      transact(list, () => {
        list.add('Order lunch')
        list.add('Print badges')
        if (list.items.length > 5) throw new Error('A checklist holds five items at most.')
      })
    return (
      <Lesson
        title="Transactions"
        about="The writes of a transaction are one change set. If it throws, none of them is left and nobody is notified."
        code={`transact(list, () => {\n  list.add('Order lunch')\n  list.add('Print badges')\n  if (list.items.length > 5) throw new Error(…)\n})`}
      >
        <Panel title="Checklist">
          <div className="row">
            <button onClick={() => attempt(addTwo)}>Add two</button>
            {alert}
          </div>
          <ChecklistEditor list={list} />
        </Panel>
      </Lesson>
    )
  },
  async play() {
    await press('Add two')
    await press('Add two')
    await shows('Checklist', 'five items at most')
    await lists('Checklist', [...sample, 'Order lunch', 'Print badges'])
  },
}

/** What a page needs of the Redux DevTools extension: it lists actions and jumps to their states. */
function useStandInExtension(store: ReturnType<typeof sampleChecklist>) {
  const [steps, setSteps] = useState<{ name: string; jump: () => void }[]>([])
  useEffect(() => {
    let listener: (message: object) => void
    const note = (name: string, state: unknown) => {
      const message = { type: 'DISPATCH', payload: { type: 'JUMP_TO_STATE' }, state: JSON.stringify(state) }
      setSteps((before) => [...before, { name, jump: () => listener(message) }])
    }
    const connection = {
      init: (state: unknown) => note('start', state),
      send: (action: { type: string }, state: unknown) => note(action.type, state),
      subscribe(given: typeof listener) {
        listener = given
        return () => {}
      },
    }
    const installed: unknown = Reflect.get(globalThis, '__REDUX_DEVTOOLS_EXTENSION__')
    Reflect.set(globalThis, '__REDUX_DEVTOOLS_EXTENSION__', { connect: () => connection })
    const disconnect = connectDevtools(store, { name: 'Checklist' })
    Reflect.set(globalThis, '__REDUX_DEVTOOLS_EXTENSION__', installed)
    return disconnect
  }, [store])
  return steps
}

export const DevTools: StoryObj = {
  name: 'DevTools',
  render: function Story() {
    const list = useLocalStore(sampleChecklist)
    const steps = useStandInExtension(list)
    return (
      <Lesson
        title="Redux DevTools"
        about="Change sets are named after their method, and time travel works. The panel on the right stands in for the browser extension."
        code="connectDevtools(list, { name: 'Checklist' })"
      >
        <Panel title="Checklist">
          <ChecklistEditor list={list} />
        </Panel>
        <Panel title="Actions">
          <ul>
            {steps.map(({ name, jump }, index) => (
              <li key={index}>
                <code>{name}</code>
                <button onClick={jump}>Jump</button>
              </li>
            ))}
          </ul>
        </Panel>
      </Lesson>
    )
  },
  async play() {
    await addItem('Order lunch', 'Checklist')
    await press('Remove Book the room')
    await lists('Actions', ['start', 'add', 'remove'])
    panel('Actions').getAllByRole('button')[1].click()
    await lists('Checklist', [...sample, 'Order lunch'])
  },
}
