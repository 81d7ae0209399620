import { reaction } from 'mobx'
import { useEffect, useState } from 'react'
import type { StoredFile } from '../files/stored-file.js'

const FIRST_RETRY_MS = 1000
const LAST_RETRY_MS = 30_000

/** The types that a browser may open as a page, where scripts would run with the app's rights. It sniffs an empty one. */
const PAGE_TYPES = /html|[/+]xml|xsl|multipart|unknown|\*|,|^[^/]*$/i

/**
 * A URL for a file's bytes, to give to `<img>` or `<a download>`. It is undefined until they are on the device. The
 * hook downloads them if it must, tries again while that fails, and revokes the URL when it is no longer used.
 *
 * @example
 * ```tsx
 * import type { StoredFile } from 'statekeep/files'
 * import { useFileUrl } from 'statekeep/react'
 *
 * function Photo({ file }: { file: StoredFile }) {
 *   const url = useFileUrl(file)
 *   return url ? <img src={url} alt={file.name} /> : <span>Loading…</span>
 * }
 * ```
 */
export function useFileUrl(file: StoredFile | null | undefined): string | undefined {
  const [shown, setShown] = useState<{ id: string; url: string }>()
  const id = file?.id
  // Files with one id have the same bytes, so another instance needs no other URL.
  useEffect(() => {
    if (!file) return undefined
    const stop = watchUrl(file, (url) => setShown({ id: file.id, url }))
    return () => {
      stop()
      setShown(undefined)
    }
  }, [id])
  return shown?.id === id ? shown?.url : undefined
}

/** Calls `show` once a URL can be made. It gives the function that stops trying, and revokes the URL. */
function watchUrl(file: StoredFile, show: (url: string) => void): () => void {
  let url: string | undefined
  let isStopped = false
  let isLoading = false
  let timer: ReturnType<typeof setTimeout> | undefined
  let retryMs = FIRST_RETRY_MS

  async function load(): Promise<void> {
    if (isLoading || url) return
    clearTimeout(timer)
    isLoading = true
    url = await file
      .blob()
      .then(urlOf)
      .catch(() => undefined)
    isLoading = false
    if (isStopped) return revoke()
    if (url) return show(url)
    // `file.status` shows the failure.
    timer = setTimeout(retry, retryMs)
    retryMs = Math.min(2 * retryMs, LAST_RETRY_MS)
  }
  const retry = () => void load()
  const revoke = () => {
    if (url) URL.revokeObjectURL(url)
  }

  // Another tab may download the file meanwhile.
  const isOnDevice = () => file.status !== 'remote' && file.status !== 'error'
  const stopWatching = reaction(isOnDevice, retry, { fireImmediately: true })
  globalThis.addEventListener?.('online', retry)
  return () => {
    isStopped = true
    stopWatching()
    globalThis.removeEventListener?.('online', retry)
    clearTimeout(timer)
    revoke()
  }
}

/** A URL under which someone else's file cannot run scripts in this origin. */
async function urlOf(blob: Blob): Promise<string> {
  if (!PAGE_TYPES.test(blob.type)) return URL.createObjectURL(blob)
  // An image needs its type. A data URL has an origin of its own.
  if (blob.type === 'image/svg+xml') return dataUrlOf(blob)
  return URL.createObjectURL(blob.slice(0, blob.size, 'application/octet-stream'))
}

function dataUrlOf(blob: Blob): Promise<string> {
  const reader = new FileReader()
  reader.readAsDataURL(blob)
  return new Promise((resolve, reject) => {
    reader.addEventListener('load', () => resolve(reader.result as string))
    reader.addEventListener('error', () => reject(reader.error))
  })
}
