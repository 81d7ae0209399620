import { Suspense } from 'react'
import { persist } from 'statekeep/persist'
import { usePersistence, useReady } from 'statekeep/react'
import { Board } from './board'
import { Tasks } from './tasks'

const board = new Board().fromJSON({ tasks: [{ id: 'first', title: 'Hydrated' }] })
const saved = persist(board, { name: 'board' })

function Loaded() {
  useReady(saved)
  return (
    <>
      <Tasks board={board} />
      <output>{usePersistence(saved).status}</output>
    </>
  )
}

export default function App() {
  return (
    <Suspense>
      <Loaded />
    </Suspense>
  )
}
