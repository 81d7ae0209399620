// One page with every binding on it, rendered by Node and hydrated by Chromium.
import { Suspense } from 'react'
import { observer, Observer, useLocalStore } from 'statekeep/react'
import { Field, Found, Loaded, Property, SaveStatus } from './components.js'
import { Table } from './models.js'

const Summary = observer(({ notebook }) => {
  // A store that is made during hydration keeps what it is given.
  const local = useLocalStore(() => Object.assign(new Table(), { title: 'local' }))
  return <p>{[local.title, notebook.notes.size, ...[...notebook.notes].map((note) => note.text)].join()}</p>
})

export function Page({ notebook, saved, waits }) {
  const content = (
    <>
      <Property store={notebook} name="title" />|<Property store={notebook.cover} name="text" />|
      <Found notes={notebook.notes} from={1} onRender={() => {}} />|<Summary notebook={notebook} />|
      <Observer>{() => notebook.title}</Observer>|<SaveStatus saved={saved} />
      <Field store={notebook} name="title" />
    </>
  )
  return waits ? (
    <Suspense fallback="waiting">
      <Loaded saved={saved}>{content}</Loaded>
    </Suspense>
  ) : (
    content
  )
}
