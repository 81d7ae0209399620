import { Board } from './board'
import { Client } from './client'

// A server component, which uses the classes too.
export default function Page() {
  const board = new Board().fromJSON({ tasks: [{ id: 'first', title: 'Hydrated' }] })
  return <Client json={board.toJSON()} />
}
