import { EditorView } from '@codemirror/view'
import type { Meta, StoryObj } from '@storybook/react-vite'
import { useEffect, useRef } from 'react'
import { Store } from 'statekeep'
import { observer, useField, useLocalStore } from 'statekeep/react'
import { mergedText, yTextOf } from 'statekeep/text'
import { expect, userEvent, waitFor } from 'storybook/test'
import { yCollab } from 'y-codemirror.next'
import { Lesson } from '../support/layout.js'
import { holds, panel, press, shows, tick } from '../support/play.js'
import { AppWindow } from './app-window.js'
import { createDevices, OnlineSwitch } from './devices.js'

export default { title: 'Persistence/Text that merges' } satisfies Meta

class Note extends Store.with({ body: mergedText() }) {}

const createNote = () => Note.create({ body: 'Milk and eggs' })

function Textarea({ note }: { note: Note }) {
  return <textarea aria-label="Note" rows={4} {...useField(note, 'body').props} />
}

const frame = EditorView.theme({
  '&': { border: '1px solid #aab3c5', borderRadius: '6px', fontSize: '13px' },
  '.cm-content': { minHeight: '88px' },
})

function CodeEditor({ note }: { note: Note }) {
  const parent = useRef<HTMLDivElement>(null)
  useEffect(() => {
    const text = yTextOf(note, 'body')
    const view = new EditorView({
      parent: parent.current!,
      doc: note.body,
      extensions: [
        // Undo is left to the store's history.
        yCollab(text, null, { undoManager: false }),
        EditorView.contentAttributes.of({ 'aria-label': 'Code' }),
        frame,
      ],
    })
    return () => view.destroy()
  }, [note])
  return <div ref={parent} />
}

const Body = observer(({ note }: { note: Note }) => <code>note.body: {JSON.stringify(note.body)}</code>)

/** A laptop and a phone, each with an editor of the same note. */
function TwoDevices({ editor: Editor }: { editor: typeof Textarea }) {
  const devices = useLocalStore(createDevices)
  return devices.map((device) => (
    <AppWindow key={device.title} title={device.title} create={createNote} options={device.options}>
      {(note, saved) => (
        <>
          <OnlineSwitch device={device} saved={saved} />
          <Editor note={note} />
          <Body note={note} />
        </>
      )}
    </AppWindow>
  ))
}

export const InATextarea: StoryObj = {
  name: 'In a textarea',
  render: () => (
    <Lesson
      title="Text that merges"
      about="Take a device offline, and type on both. When it is back, both edits are there, and each caret is where you left it."
      code="<textarea {...useField(note, 'body').props} />  // body: mergedText()"
    >
      <TwoDevices editor={Textarea} />
    </Lesson>
  ),
  async play() {
    const area = (title: string) => panel(title).getByLabelText('Note')
    for (const title of ['Laptop', 'Phone']) await shows(title, 'synced, 0 pending')
    await tick('Online', 'Phone')
    await userEvent.type(area('Phone'), ', and tea')
    await userEvent.type(area('Laptop'), 'Buy: ', { initialSelectionStart: 0 })
    await tick('Online', 'Phone')
    for (const title of ['Laptop', 'Phone']) await holds(title, 'Note', 'Buy: Milk and eggs, and tea')
  },
}

export const InCodeMirror: StoryObj = {
  name: 'In CodeMirror',
  render: () => (
    <Lesson
      title="CodeMirror"
      about="An editor with a Yjs binding takes the field's Y.Text. What is typed there is an edit of the store, saved and synced as any other."
      code="new EditorView({ doc: note.body, extensions: [yCollab(yTextOf(note, 'body'), null, { undoManager: false })] })"
    >
      <TwoDevices editor={CodeEditor} />
    </Lesson>
  ),
  async play() {
    const viewIn = (title: string) => EditorView.findFromDOM(panel(title).getByLabelText('Code'))!
    const edits = (title: string, text: string) =>
      waitFor(() => expect(viewIn(title).state.sliceDoc()).toBe(text))
    const merged = 'Buy: Milk and eggs, and tea'
    for (const title of ['Laptop', 'Phone']) await shows(title, 'synced, 0 pending')
    await tick('Online', 'Phone')
    viewIn('Phone').dispatch({ changes: { from: 13, insert: ', and tea' }, selection: { anchor: 4 } })
    viewIn('Laptop').dispatch({ changes: { from: 0, insert: 'Buy: ' } })
    await shows('Phone', 'note.body: "Milk and eggs, and tea"')

    await tick('Online', 'Phone')
    for (const title of ['Laptop', 'Phone']) {
      await edits(title, merged)
      await shows(title, `note.body: "${merged}"`)
    }
    await expect(viewIn('Phone').state.selection.main.head).toBe('Buy: Milk'.length)
    await press('Reload', 'Phone')
    await shows('Phone', 'Load 2: saved')
    await edits('Phone', merged)
  },
}
