import { memo } from 'react'
import { observer, useQuery, useValue } from 'statekeep/react'
import { expect, test } from 'vitest'
import { notebookOf } from './models.js'
import { mount, settle } from './mount.js'

const totals = {
  observer: (rendered) =>
    observer(({ group }) => {
      rendered.push(group.key)
      return `${group.key}${group.sum('rank')} `
    }),
  useValue: (rendered) =>
    memo(({ group }) => {
      rendered.push(group.key)
      return `${group.key}${useValue(() => group.sum('rank'))} `
    }),
}

test.each(Object.keys(totals))('an edit renders only its own group, with %s', async (form) => {
  const { notes } = notebookOf('a', 'b', 'c')
  const rendered = []
  const Total = totals[form](rendered)
  function List() {
    rendered.push('list')
    return useQuery(notes.find().groupBy('text')).map((group) => <Total key={group.id} group={group} />)
  }
  const view = mount(<List />)
  const shown = async () => {
    await settle()
    return [view.text, rendered.splice(0)]
  }
  expect(await shown()).toEqual(['a0 b1 c2 ', ['list', 'a', 'b', 'c']])
  notes.get('b').rank = 5
  expect(await shown()).toEqual(['a0 b5 c2 ', ['b']])
  notes.get('c').text = 'a'
  expect(await shown()).toEqual(['a2 b5 ', ['list', 'a']])
})
