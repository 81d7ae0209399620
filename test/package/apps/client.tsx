'use client'

import { useEffect, useState } from 'react'
import { persist } from 'statekeep/persist'
import { useLocalStore, usePersistence } from 'statekeep/react'
import { Board } from './board'
import { Tasks } from './tasks'

type Saved = ReturnType<typeof persist>

function Status({ saved }: { saved: Saved }) {
  return <output>{usePersistence(saved).status}</output>
}

export function Client({ json }: { json: object }) {
  const board = useLocalStore(() => new Board().fromJSON(json))
  const [saved, setSaved] = useState<Saved>()
  useEffect(() => {
    const opened = persist(board, { name: 'board' })
    setSaved(opened)
    return () => void opened.dispose()
  }, [board])
  return (
    <>
      <Tasks board={board} />
      {saved && <Status saved={saved} />}
    </>
  )
}
