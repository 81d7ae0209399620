import { useState } from 'react'
import { ObservableArray, ObservableMap, Store } from 'statekeep'
import { useLocalStore, useValue } from 'statekeep/react'
import { JsonPanel, Lesson, Panel, useAttempt } from '../support/layout.js'
import source from './classes.js?raw'

export interface PlaygroundProps {
  title: string
  about: string
  Class: new () => Store
  json: object
}

/** Editable JSON beside the store that it hydrates. */
export function Playground({ title, about, Class, json }: PlaygroundProps) {
  const store = useLocalStore(() => new Class().fromJSON(json))
  const [text, setText] = useState(() => JSON.stringify(json, null, 2))
  const [attempt, alert] = useAttempt()
  const edit = (next: string) => {
    setText(next)
    attempt(() => store.fromJSON(next))
  }
  return (
    <Lesson title={title} about={about} code={new RegExp(`class ${Class.name} [^]*?\\n}`).exec(source)?.[0]}>
      <Panel title="fromJSON(…)">
        <textarea
          aria-label="JSON"
          rows={12}
          spellCheck={false}
          value={text}
          onChange={(event) => edit(event.target.value)}
        />
        {alert}
      </Panel>
      <Panel title="Live store">
        <pre>{useValue(() => describe(store))}</pre>
      </Panel>
      <JsonPanel title="toJSON()" read={() => store.toJSON()} />
    </Lesson>
  )
}

/** A value with the classes of its parts, as a console would print it. */
function describe(value: unknown, indent = ''): string {
  const inner = `${indent}  `
  const block = (open: string, lines: string[], close: string) =>
    lines.length
      ? `${open}\n${lines.map((line) => inner + line).join('\n')}\n${indent}${close}`
      : open + close
  const record = (name: string, entries: [string, unknown][]) =>
    block(
      `${name}{`,
      entries.map(([key, part]) => `${key}: ${describe(part, inner)}`),
      '}',
    )

  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value !== 'object' || value === null) return String(value)
  if (value instanceof Date) return `Date ${value.toISOString()}`
  if (value instanceof ObservableMap) return record('ObservableMap ', [...value])
  if (Array.isArray(value)) {
    const items = value.map((item) => describe(item, inner))
    return block(value instanceof ObservableArray ? 'ObservableArray [' : '[', items, ']')
  }
  if (!(value instanceof Store)) return record('', Object.entries(value))
  // A store's fields are accessors on its prototype.
  const fields = Object.entries(Object.getOwnPropertyDescriptors(Object.getPrototypeOf(value)))
    .filter(([, member]) => 'get' in member)
    .map(([name]): [string, unknown] => [name, Reflect.get(value, name)])
  return record(`${value.constructor.name} `, fields)
}
