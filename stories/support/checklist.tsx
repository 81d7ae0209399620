import { useState, type FormEvent } from 'react'
import { Store, types } from 'statekeep'
import { observer, useField } from 'statekeep/react'

export class Item extends Store.with({
  id: types.id,
  title: types.str.trim.required,
  done: types.bool.default(false),
}) {}

export class Checklist extends Store.with({ items: types.listOf(Item) }) {
  add(title: string) {
    this.items.push(Item.create({ title }))
  }

  remove(item: Item) {
    this.items.splice(this.items.indexOf(item), 1)
  }

  finishAll() {
    for (const item of this.items) item.done = true
  }
}

/** A checklist with two items, whose ids are the same every time. */
export function sampleChecklist(): Checklist {
  const items = [
    { id: 'a', title: 'Book the room' },
    { id: 'b', title: 'Send the agenda' },
  ]
  return new Checklist().fromJSON({ items })
}

/** Ticks, removes and adds items. */
export const ChecklistEditor = observer(({ list }: { list: Checklist }) => {
  const [title, setTitle] = useState('')
  const submit = (event: FormEvent) => {
    event.preventDefault()
    list.add(title)
    setTitle('')
  }
  return (
    <>
      <ul>
        {list.items.map((item) => (
          <Row key={item.id} item={item} onRemove={() => list.remove(item)} />
        ))}
      </ul>
      <form className="row" onSubmit={submit}>
        <input
          aria-label="New item"
          placeholder="New item"
          value={title}
          onChange={(event) => setTitle(event.target.value)}
        />
        <button disabled={!title.trim()}>Add</button>
      </form>
    </>
  )
})

const Row = observer(({ item, onRemove }: { item: Item; onRemove: () => void }) => (
  <li>
    <label>
      <input type="checkbox" {...useField(item, 'done').props} />
      {item.title}
    </label>
    <button aria-label={`Remove ${item.title}`} onClick={onRemove}>
      Remove
    </button>
  </li>
))
