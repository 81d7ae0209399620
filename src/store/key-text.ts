/** A primary key as text, so that `7` in JSON finds the record `'7'`, and ISO text a date. */
export function keyText(id: unknown): string {
  if (id instanceof Date) id = id.toJSON()
  return typeof id === 'object' ? JSON.stringify(id) : String(id as string)
}
