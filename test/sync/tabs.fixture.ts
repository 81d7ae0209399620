import { persist, restRemote, syncRemote } from 'statekeep/persist'
import { Board } from './board.js'

const query = new URLSearchParams(location.search)
const remote = query.get('remote') === 'restRemote' ? restRemote : syncRemote

export const board = new Board()
export const saved = persist(board, {
  name: 'board',
  remote: remote({ url: query.get('url')!, headers: { authorization: query.get('tab')! }, pollMs: 200 }),
})
export const ids = () => [...board.tasks].map((task) => task.id)
