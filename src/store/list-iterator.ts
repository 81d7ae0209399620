import type { ArrayAdapter } from './list-view.js'

/**
 * An array's iterator, which asks the adapter what the native one would ask the proxy. It is a class of its own,
 * because replacing `next` on one native iterator makes V8 slow down every spread and `for...of` on the page.
 */
export class ListIterator implements Iterator<unknown> {
  private index = 0

  constructor(private readonly adapter: ArrayAdapter) {}

  next(): IteratorResult<unknown> {
    const { adapter, index } = this
    const hasMore = index < (adapter.get(adapter.shown, 'length') as number)
    // An iterator that has ended stays so, even if the list grows.
    this.index = hasMore ? index + 1 : Infinity
    return { value: hasMore ? adapter.item(index) : undefined, done: !hasMore } as IteratorResult<unknown>
  }
}

// This makes it iterable, and gives it the helpers that the engine has, such as `take`.
Object.setPrototypeOf(ListIterator.prototype, Object.getPrototypeOf([].values()) as object)
