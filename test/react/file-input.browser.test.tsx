import { Store, types } from 'statekeep'
import { fileField } from 'statekeep/files'
import { expect, test } from 'vitest'
import { inEachMode, settle } from './mount.js'

class Issue extends Store.with({
  photo: fileField({ maxBytes: 10, accept: 'image/*' }),
  attachments: types.listOf(fileField()),
}) {}

const picture = (name, bytes = 'pixels') => new File([bytes], name, { type: 'image/png' })

async function choose(control, ...files) {
  const chosen = new DataTransfer()
  for (const file of files) chosen.items.add(file)
  control.files = chosen.files
  control.dispatchEvent(new Event('change', { bubbles: true }))
  await settle()
}

inEachMode(({ mount, Field }) => {
  const edit = (issue, name) => mount(<Field store={issue} name={name} attributes={{ type: 'file' }} />)

  test('a file replaces the one before, unless it is refused or none is chosen', async () => {
    const issue = Issue.create({ photo: picture('first.png') })
    const view = edit(issue, 'photo')
    await choose(view.control, picture('second.png'))
    await choose(view.control)
    await choose(view.control, picture('large.png', 'many more pixels'))
    expect(view.output).toMatch(/10/)
    await choose(view.control, new File(['text'], 'note.txt', { type: 'text/plain' }))
    expect(view.output).toMatch(/image/)
    expect([issue.photo.name, await (await issue.photo.blob()).text()]).toEqual(['second.png', 'pixels'])
    await choose(view.control, picture('third.png'))
    expect([issue.photo.name, view.output]).toEqual(['third.png', ''])
  })

  test('a list keeps its files, and gains those that are chosen', async () => {
    const issue = new Issue()
    const { control } = edit(issue, 'attachments')
    await choose(control, picture('a.png'))
    const [first] = issue.attachments
    await choose(control, picture('b.png'), picture('c.png'))
    expect(issue.attachments.map(({ name }) => name)).toEqual(['a.png', 'b.png', 'c.png'])
    expect(issue.attachments[0]).toBe(first)
  })
})
