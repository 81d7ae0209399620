import { accessRule } from './access.js'
import { isDynamic, failureFor, type CustomStep } from './core/step.js'
import { fieldMark, type Addition } from './steps/define.js'
import { userTransform } from './steps/general.js'

/** The modifier that adds a step of the user's own, a callback or a chain. */
export function pipe(step: CustomStep): Addition {
  if (isDynamic(step)) return userTransform(step)
  const { name = 'pipe', message, writeOnly } = step
  return {
    name,
    dynamic: true,
    transform: step.transform?.bind(step),
    check: step.check && ((value, context) => failureFor(name, step.check?.(value, context), message)),
    ...(writeOnly && fieldMark(accessRule({ writeOnly }))),
  }
}
