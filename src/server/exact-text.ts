// Early versions of PGlite take a U+FEFF at the start of a text value for a byte order mark, and drop it.
// So a column that may start with one is read with another character in front.

/** The item of a SELECT list that reads a text column whole. Pass what it gives through `unpadded`. */
export function padded(column: string): string {
  return `'.' || ${column} AS ${column}`
}

/** The stored text of a column that was selected with `padded`. */
export function unpadded(text: string): string {
  return text.slice(1)
}
