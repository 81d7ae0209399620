import { _isComputingDerivation, createAtom, type IAtom } from 'mobx'
import { notify } from '../store/batch.js'

/** An atom for each key that some reaction observes, and for no other. */
export class KeyAtoms extends Map<string, IAtom> {
  /** Makes the present reaction depend on a key. */
  observe(key: string): void {
    if (!_isComputingDerivation()) return
    if (!this.has(key)) {
      const forget = () => this.delete(key)
      this.set(key, createAtom(key, undefined, forget))
    }
    this.get(key)!.reportObserved()
  }

  /** Wakes the reactions that depend on a key. */
  signal(key: string): void {
    const atom = this.get(key)
    if (atom) notify(atom)
  }
}
