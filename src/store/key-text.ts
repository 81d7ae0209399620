/** A primary key as text, so that `7` in JSON finds the record `'7'`, and ISO text a date. */
export function keyText(id: unknown): string {
  const json = id instanceof Date ? id.toJSON() : id
  return typeof json === 'object' ? JSON.stringify(json) : String(json as string)
}
