import { Fragment, StrictMode, useEffect } from 'react'
import { Store, types } from 'statekeep'
import { persist } from 'statekeep/persist'
import { useLocalStore, useValue } from 'statekeep/react'
import { expect, test } from 'vitest'
import { mount } from './mount.js'

class Diary extends Store.with({ lines: types.listOf(types.str) }) {}

test.each([
  ['plain', Fragment],
  ['under StrictMode', StrictMode],
])('an effect switches accounts in IndexedDB, %s', async (_, Mode) => {
  const prefix = crypto.randomUUID()
  let saved
  function Page({ user }) {
    const diary = useLocalStore(() => Diary.create({ lines: ['from the server'] }))
    useEffect(() => {
      const opened = persist(diary, { name: `${prefix}-${user}` })
      saved = opened
      return () => void opened.dispose({ reset: true })
    }, [diary, user])
    return <button onClick={() => diary.lines.push(user)}>{useValue(() => diary.lines.join())}</button>
  }

  const view = mount(<Page user="ann" />, Mode)
  const write = () => view.container.querySelector('button').click()
  async function shows(text) {
    await saved.ready
    await expect.poll(() => view.text).toBe(text)
  }
  await shows('from the server')
  write()
  view.render(<Page user="bob" />)
  write()
  await shows('bob')
  view.render(<Page user="ann" />)
  await shows('from the server,ann')
  view.render(<Page user="bob" />)
  await shows('bob')
})
