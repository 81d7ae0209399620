import type { FileInfo } from '../persist/file-transport.js'
import { StatekeepError } from '../store/errors.js'
import { Failure } from '../types/core/step.js'
import type { Addition } from '../types/steps/define.js'

/** A name's ending, or a media type in which either half may be a star. */
const ACCEPT_PATTERN = /^(\.\S+|[^\s/]+\/[^\s/]+)$/

/** The step for `maxBytes`. */
export function sizeCheck(maxBytes: number): Addition {
  if (typeof maxBytes !== 'number' || !(maxBytes >= 0)) {
    throw new StatekeepError('declaration', 'fileField: maxBytes must be a number from 0')
  }
  return {
    check(value) {
      const { size } = value as FileInfo
      if (size <= maxBytes) return undefined
      return new Failure('maxBytes', 'must be at most {maxBytes} bytes, not {size}', { maxBytes, size })
    },
  }
}

/** The step for `accept`. */
export function acceptCheck(given: string | readonly string[]): Addition {
  const patterns = String(given)
    .split(',')
    .map((pattern) => pattern.trim().toLowerCase())
  if (!patterns.every((pattern) => ACCEPT_PATTERN.test(pattern))) {
    throw new StatekeepError(
      'declaration',
      "fileField: accept must list types or endings, as 'image/*, .pdf' does",
    )
  }
  const accept = patterns.join(', ')
  return {
    check(value) {
      const file = value as FileInfo
      if (patterns.some((pattern) => matches(pattern, file))) return undefined
      const type = file.type || 'an unknown type'
      return new Failure('accept', 'must be a file of type {accept}, not {type}', { accept, type })
    },
  }
}

function matches(pattern: string, { name, type }: FileInfo): boolean {
  if (pattern.startsWith('.')) return name.toLowerCase().endsWith(pattern)
  if (pattern === '*/*') return true
  const withoutParameters = type.split(';')[0].trim().toLowerCase()
  return pattern.endsWith('/*')
    ? withoutParameters.startsWith(pattern.slice(0, -1))
    : withoutParameters === pattern
}
