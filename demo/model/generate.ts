import { dayFromNow } from './sample.js'
import { guest } from './records.js'
import type { Tracker } from './tracker.js'

const BATCH = 1000
const VERBS = ['Review', 'Test', 'Document', 'Speed up', 'Translate', 'Simplify', 'Monitor']
const THINGS = [
  'checkout',
  'inbox',
  'calendar',
  'editor',
  'importer',
  'dashboard',
  'billing page',
  'sidebar',
  'map',
]
const STATUSES = ['todo', 'todo', 'doing', 'todo', 'done'] as const

/** Adds a project of `count` tasks, a batch at a time so that the page stays alive. Yields how many are in. */
export async function* generateTasks(tracker: Tracker, count: number): AsyncGenerator<number> {
  const project = tracker.addProject('Generated')
  const people = [...tracker.people]
  const labels = [...tracker.labels]
  const days = Array.from({ length: 61 }, (_, day) => dayFromNow(day))
  for (let done = 0; done < count && tracker.projects.has(project.id);) {
    const batch = Array.from({ length: Math.min(BATCH, count - done) }, (_, index) => {
      const number = done + index + 1
      const pick = <T>(items: readonly T[], stride = 1) => items[Math.floor(number / stride) % items.length]
      return {
        title: `${pick(VERBS)} the ${pick(THINGS)} #${number}`,
        status: pick(STATUSES),
        priority: number % 3,
        due: pick(days),
        project,
        assignee: pick(people) ?? null,
        labels: labels.length > 0 ? [pick(labels, 3)] : [],
      }
    })
    tracker.tasks.addAll(batch, { operator: guest })
    yield (done += batch.length)
    await new Promise((resolve) => setTimeout(resolve))
  }
}
