import * as mobx from 'mobx'

/** MobX's structural comparer, which has one name in MobX 6 and another in 7. */
export const compareStructural =
  Reflect.get(mobx, 'compareStructural') ?? Reflect.get(mobx, 'comparer').structural
