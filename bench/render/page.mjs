import { flushSync } from 'react-dom'
import { createRoot } from 'react-dom/client'
import { jsx } from 'react/jsx-runtime'
import { subjects } from './subjects.mjs'

const ROWS = 5000

function makeRows() {
  return Array.from({ length: ROWS }, (_, index) => ({
    id: `r${index}`,
    label: `Row ${index}`,
    count: index,
  }))
}

/**
 * The time in ms of so many changes, each of which is rendered before the next. No collection is forced:
 * a library pays for its garbage, and sweeping would go on into the run.
 */
function timeChanges(count, change) {
  const start = performance.now()
  for (let step = 0; step < count; step++) flushSync(() => change(step))
  return performance.now() - start
}

/** Takes one subject through the work once. The table is outside the document, so no layout is timed. */
export function runOnce(subject) {
  const { App, load, setLabel, remove } = subjects[subject]()
  const container = document.createElement('div')
  const root = createRoot(container)
  const input = makeRows()
  flushSync(() => root.render(jsx(App, {})))

  const figures = {
    'load and mount': timeChanges(1, () => load(input)),
    '100 edits': timeChanges(100, (step) => setLabel(step * 37, `Edit ${step}`)),
    '10 removals': timeChanges(10, (step) => remove(step * 100)),
  }

  const expected = makeRows()
  for (let step = 0; step < 100; step++) expected[step * 37].label = `Edit ${step}`
  for (let step = 0; step < 10; step++) expected.splice(step * 100, 1)
  const text = expected.map(({ id, label, count }) => `${id} ${label} ${count}`).join('')
  if (container.textContent !== text) throw new Error(`${subject} shows the wrong rows`)
  root.unmount()
  return figures
}
