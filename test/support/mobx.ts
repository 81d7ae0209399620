import * as mobx from 'mobx'

/** MobX's structural comparer, which has one name in MobX 6 and another in 7. */
export const compareStructural =
  Reflect.get(mobx, 'compareStructural') ?? Reflect.get(mobx, 'comparer').structural

// MobX's own decorators take the standard form from 6.11. Before that, a test's members stay plain.
const context = { kind: 'getter', name: 'probe', addInitializer() {} }
const hasStandardDecorators = typeof mobx.computed(() => 0, context) === 'function'
const leaveAlone = () => {}
export const { action, computed } = hasStandardDecorators
  ? mobx
  : { action: leaveAlone, computed: leaveAlone }
