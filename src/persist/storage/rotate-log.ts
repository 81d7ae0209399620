import { shortId } from '../../document/index.js'
import { resultOf } from './requests.js'

let rotation: Promise<void> | undefined

/**
 * Makes Chromium start a new LevelDB log, once for each page. A crash can leave half a record at the end of
 * that file. Chromium then appends to it, finds it corrupt at the start after that, and erases all the
 * site's databases. Deleting a database, even an empty one, makes it move on to a new file.
 */
export function rotateLog(): Promise<void> {
  rotation ??= deleteScratchDatabase().catch(() => {
    // It is a precaution, and must not keep the data from loading.
  })
  return rotation
}

async function deleteScratchDatabase(): Promise<void> {
  // Only Chromium has this property.
  if (!('dataLoss' in IDBVersionChangeEvent.prototype)) return
  // Under a shared name, a frozen tab could hold up all the others.
  const name = `statekeep-scratch:${shortId()}`
  const opening = resultOf(indexedDB.open(name))
  await Promise.all([opening.then((database) => database.close()), resultOf(indexedDB.deleteDatabase(name))])
}
