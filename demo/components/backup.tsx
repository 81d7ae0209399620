import { Download, Upload } from 'lucide-react'
import { useRef, useState } from 'react'
import type { Persistence } from 'statekeep/persist'
import { dayFromNow } from '../model/sample.js'
import { useSession } from '../session.js'
import { saveAs } from './parts.js'

export async function downloadBackup(saved: Persistence): Promise<void> {
  saveAs(new Blob([await saved.export()], { type: 'application/json' }), `tasks-${dayFromNow(0)}.json`)
}

export function Backup() {
  const { saved } = useSession()
  const picker = useRef<HTMLInputElement>(null)
  const [outcome, setOutcome] = useState<{ text: string; failed?: boolean }>()
  const fail = (action: string) => (error: Error) =>
    setOutcome({ text: `${action}: ${error.message}`, failed: true })

  async function restore(input: HTMLInputElement) {
    const file = input.files?.[0]
    // Else the same file could not be chosen twice.
    input.value = ''
    if (!file) return
    await saved.import(file)
    setOutcome({ text: `Restored ${file.name}.` })
  }

  return (
    <>
      <button className="item" onClick={() => downloadBackup(saved).catch(fail('Not exported'))}>
        <Download /> Export backup
      </button>
      <button className="item" onClick={() => picker.current!.click()}>
        <Upload /> Import backup
      </button>
      <input
        ref={picker}
        type="file"
        accept=".json,application/json"
        hidden
        onChange={(event) => restore(event.target).catch(fail('Not imported'))}
      />
      {outcome && (
        <p className={outcome.failed ? 'note error' : 'note'} role={outcome.failed ? 'alert' : 'status'}>
          {outcome.text}
        </p>
      )}
    </>
  )
}
