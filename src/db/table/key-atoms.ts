import { createAtom, type IAtom } from 'mobx'
import { notify } from '../../store/batch.js'
import { isTracking, withObservedHooks } from '../../store/mobx-internals.js'

/** An atom for each key that some reaction observes, and for no other. */
export class KeyAtoms extends Map<string, IAtom> {
  /** Makes the present reaction depend on a key. */
  observe(key: string): void {
    if (!isTracking()) return
    const atom = this.get(key)
    if (atom) atom.reportObserved()
    else this.observeNew(key)
  }

  /** Wakes the reactions that depend on a key. */
  signal(key: string): void {
    const atom = this.get(key)
    if (atom) notify(atom)
  }

  private observeNew(key: string): void {
    const atom = createAtom(key, undefined, () => this.delete(key))
    this.set(key, atom)
    withObservedHooks(() => atom.reportObserved())
  }
}
