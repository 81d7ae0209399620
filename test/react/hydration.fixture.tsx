import { createElement, Fragment, StrictMode } from 'react'
import { hydrateRoot } from 'react-dom/client'
import { applySnapshot, createHistory, getSnapshot, onPatch } from 'statekeep'
import { persist } from 'statekeep/persist'
import { Notebook } from './models.js'
import { Page } from './page.js'

export const notebook = new Notebook()
export const seen = { texts: [], origins: [] }

export function store(json) {
  return persist(new Notebook().fromJSON(json), { name: 'notes' }).dispose()
}

export async function hydrate({ html, snapshot, afterLoad, waits, strict }) {
  const root = document.getElementById('root')
  root.innerHTML = html
  const first = root.querySelector('output')
  new MutationObserver(() => seen.texts.push(root.textContent)).observe(root, {
    subtree: true,
    childList: true,
  })

  applySnapshot(notebook, snapshot)
  const saved = persist(notebook, { name: 'notes' })
  const history = createHistory(notebook)
  onPatch(notebook, (_patches, _inverse, origin) => seen.origins.push(origin))
  if (afterLoad) await saved.ready
  const page = <Page notebook={notebook} saved={saved} waits={waits} />
  hydrateRoot(root, createElement(strict ? StrictMode : Fragment, null, page))
  seen.state = () => ({
    keptElements: first.isConnected,
    canUndo: history.canUndo,
    snapshot: getSnapshot(notebook),
  })
}
