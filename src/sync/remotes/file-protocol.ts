/** The length of every part of a file but the last. It is the most that one body may hold. */
export const FILE_PART_BYTES = 1_048_576

/** The type that a file's bytes travel as, whatever they hold. */
export const FILE_CONTENT_TYPE = 'application/octet-stream'

/** The body of `POST action=fileStart`, which begins an upload or asks how far it has got. */
export interface FileStartBody {
  readonly name: string
  readonly size: number
}

/** How many parts a file of this size has. */
export function partCount(size: number): number {
  return Math.ceil(size / FILE_PART_BYTES)
}

/** The length of one part of a file. */
export function partLength(size: number, part: number): number {
  return Math.min(FILE_PART_BYTES, size - part * FILE_PART_BYTES)
}
