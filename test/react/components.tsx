// The tests import this file twice: as it is, and through React Compiler.
import { memo } from 'react'
import {
  createStoreContext,
  useField,
  useLocalStore,
  usePersistence,
  useQuery,
  useReady,
  useValue,
} from 'statekeep/react'

export function Value({ read }) {
  return <output>{JSON.stringify(useValue(read))}</output>
}

export function Property({ store, name }) {
  return <output>{useValue(() => store[name])}</output>
}

export function Items({ read }) {
  const items = useValue(read)
  return <output>{JSON.stringify([...items])}</output>
}

const Row = memo(function Row({ row, onRender }) {
  const text = useValue(() => row.text)
  onRender(text)
  return <p>{text}</p>
})

export function Rows({ table, onRender }) {
  const rows = useValue(() => table.rows)
  onRender(rows)
  return rows.map((row, index) => <Row key={index} row={row} onRender={onRender} />)
}

export function Found({ notes, from, onRender }) {
  const found = useQuery(notes.find({ rank: { $gte: from } }).order('rank'))
  onRender(found)
  return found.map((note) => <Row key={note.id} row={note} onRender={onRender} />)
}

export function Selected({ notes, suffix, onRender }) {
  const rows = useQuery(notes.find().order('rank'), (note) => ({ id: note.id, text: note.text + suffix }))
  onRender(rows)
  return rows.map(({ id, text }) => <p key={id}>{text}</p>)
}

const { Provider, useStore } = createStoreContext()

export function AddButton() {
  const table = useStore()
  const count = useValue(() => table.rows.length)
  return <button onClick={() => table.rows.push({})}>{count}</button>
}

export function Owner({ create }) {
  const table = useLocalStore(create)
  return (
    <Provider value={table}>
      <AddButton />
    </Provider>
  )
}

export function SaveStatus({ saved }) {
  const { status, error, sync } = usePersistence(saved)
  return (
    <output>
      {[status, error?.code, sync?.status, sync?.pending].filter((part) => part !== undefined).join(' ')}
    </output>
  )
}

export function Loaded({ saved, children }) {
  useReady(saved)
  return children
}

const stay = (event) => event.preventDefault()

export function Field({ store, name, operator, as: Tag, children, attributes }) {
  const { props, error } = useField(store, name, { operator })
  const Control = Tag ?? 'input'
  return (
    <form onSubmit={stay} onReset={stay}>
      <Control {...attributes} {...props}>
        {children}
      </Control>
      <output>{error}</output>
      <button>Submit</button>
    </form>
  )
}

export function Group({ store, name, type, values }) {
  const { props } = useField(store, name)
  return values.map((value) => <input key={value} type={type} {...props} value={value} />)
}

export function Stepper({ store, name }) {
  const { value, setValue, error, touched } = useField(store, name)
  return <button onClick={() => setValue(value + 1)}>{JSON.stringify({ value, error, touched })}</button>
}
