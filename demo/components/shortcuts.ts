import { useEffect, useRef } from 'react'
import { useSession } from '../session.js'

/** Undo and redo on the usual keys, and a jump to each field that has `aria-keyshortcuts`. */
export function useShortcuts() {
  const { history } = useSession()
  const root = useRef<HTMLDivElement>(null)
  useEffect(() => {
    function onKeyDown(event: KeyboardEvent) {
      const app = root.current!
      const target = event.target as HTMLInputElement
      if (event.altKey || event.isComposing || app.querySelector('dialog[open]')) return
      if (target !== document.body && !app.contains(target)) return
      const key = event.key.toLowerCase()
      const isTyping = target.matches('input:not([type=checkbox], [type=radio]), textarea')

      if (event.ctrlKey || event.metaKey) {
        // Text that is not in the tracker yet has the browser's own undo.
        if ((key !== 'z' && key !== 'y') || (isTyping && target.value && !target.dataset.undoable)) return
        event.preventDefault()
        if (key === 'y' || event.shiftKey) history.redo()
        else history.undo()
      } else if (!isTyping && !target.matches('select')) {
        const field = app.querySelector<HTMLElement>(`input[aria-keyshortcuts="${CSS.escape(key)}"]`)
        if (field) event.preventDefault()
        field?.focus()
      }
    }
    addEventListener('keydown', onKeyDown)
    return () => removeEventListener('keydown', onKeyDown)
  }, [history])
  return root
}
