import { ownFieldsOf } from './own-fields.js'
import type { StoreNode } from './store-node.js'
import { Carrier } from './carrier.js'

/** A console cuts longer text anyway. */
const MAX_LENGTH = 100

function createSummarizer(): (node: StoreNode) => void {
  class Summary extends Carrier {
    // oxlint-disable-next-line no-unused-private-class-members -- the console reads it
    #data = ''

    static show(instance: object, text: string): void {
      const summary = #data in instance ? instance : new Summary(instance)
      summary.#data = text
    }
  }
  return (node) => Summary.show(node.instance, summaryOf(node))
}

function summaryOf({ schema, values }: StoreNode): string {
  let text = ''
  for (const { field } of ownFieldsOf(schema)) {
    if (text.length >= MAX_LENGTH) return `${text}, …`
    if (text) text += ', '
    text += `${field.name}: ${shortText(values[field.index])}`
  }
  return text
}

function shortText(value: unknown): string {
  if (typeof value === 'string') return `"${value.slice(0, MAX_LENGTH)}"`
  if (value instanceof Date) return String(value.toJSON())
  const isPrimitive = value === null || ['undefined', 'number', 'boolean', 'bigint'].includes(typeof value)
  return isPrimitive ? String(value as number) : '…'
}

/**
 * Writes a store's data into a private field of its instance. A browser's console shows that on the
 * logged line, where it shows no getter's value. It is absent from production builds, and outside a page.
 */
export const summarizeForConsole =
  process.env.NODE_ENV === 'production' || typeof document === 'undefined' ? undefined : createSummarizer()
