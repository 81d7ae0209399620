import { isObservableArray, observable, type IObservableArray } from 'mobx'

/** MobX's observable array, for `instanceof`. MobX itself exports no class for it. */
export const ObservableArray = class {
  constructor(items?: unknown[]) {
    return observable.array(items)
  }

  static [Symbol.hasInstance](value: unknown): boolean {
    return isObservableArray(value)
  }
} as new <T>(items?: T[]) => IObservableArray<T>

/** MobX's observable array. */
export type ObservableArray<T = unknown> = IObservableArray<T>
