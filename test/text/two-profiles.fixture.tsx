import { createRoot } from 'react-dom/client'
import { createHistory } from 'statekeep'
import { persist, syncRemote } from 'statekeep/persist'
import { useField } from 'statekeep/react'
import { SharedNote } from './shared-note.js'

export const note = new SharedNote()
const name = new URLSearchParams(location.search).get('document')
export const saved = persist(note, { name, remote: syncRemote({ url: '/sync' }) })
export const history = createHistory(note)

function Editor() {
  return <textarea {...useField(note, 'body').props} />
}

void saved.ready.then(() => createRoot(document.getElementById('root')).render(<Editor />))
