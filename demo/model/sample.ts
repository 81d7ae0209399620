import { Tracker } from './tracker.js'

const HOUR = 3_600_000

/** The calendar day, on this clock, that lies `days` from now. */
export function dayFromNow(days: number): string {
  const date = new Date()
  return new Date(Date.UTC(date.getFullYear(), date.getMonth(), date.getDate() + days))
    .toISOString()
    .slice(0, 10)
}

// Title, project, assignee, labels, status, priority, days until due.
const TASKS = [
  ['Redesign the pricing page', 'website', 'design', ['feature'], 'doing', 2, 2],
  ['Fix the crash when a photo is rotated', 'mobile', 'frontend', ['bug'], 'todo', 2, -1],
  ['Move search to the new cluster', 'platform', 'backend', ['speed'], 'doing', 1, 6],
  ['Write the guide to offline mode', 'mobile', 'support', ['docs'], 'todo', 1, 9],
  ['Shrink the images on the home page', 'website', 'frontend', ['speed'], 'done', 1, null],
  ['Add reminders for due tasks', 'mobile', 'frontend', ['feature'], 'todo', 1, 14],
  ['Rehearse restoring last night’s backup', 'platform', 'backend', [], 'todo', 2, 0],
  ['Check the sign-up form with a screen reader', 'website', 'design', ['bug', 'docs'], 'todo', 1, 4],
  ['Publish the release notes', 'website', 'support', ['docs'], 'done', 0, null],
  ['Rate-limit the public API', 'platform', 'backend', ['feature'], 'todo', 0, 21],
  ['Draw the empty states', 'mobile', 'design', [], 'done', 0, null],
] as const

const DESCRIPTIONS: Record<string, string> = {
  'sample-1': 'Three plans, side by side.\nEdit this text on two devices at once, and both edits are kept.',
  'sample-2': 'It happens only in landscape. Attach a screenshot here, also while offline.',
}

/** What a first visit shows. The ids are fixed, so the samples of two devices are the same records. */
export function sampleTracker(): Tracker {
  const tasks = TASKS.map(([title, project, assignee, labels, status, priority, days], index) => ({
    id: `sample-${index + 1}`,
    title,
    project,
    assignee,
    labels,
    status,
    priority,
    due: days === null ? null : dayFromNow(days),
  }))
  const locked = {
    id: 'sample-locked',
    title: 'Tick this locked task to see the server refuse it',
    project: 'platform',
    priority: 0,
    locked: true,
  }
  return new Tracker().fromJSON({
    projects: [
      { id: 'website', name: 'Website', hue: 265 },
      { id: 'mobile', name: 'Mobile app', hue: 165 },
      { id: 'platform', name: 'Platform', hue: 55 },
    ],
    people: [
      { id: 'design', name: 'Product designer', hue: 330 },
      { id: 'frontend', name: 'Frontend engineer', hue: 230 },
      { id: 'backend', name: 'Backend engineer', hue: 150 },
      { id: 'support', name: 'Support lead', hue: 70 },
    ],
    labels: [
      { id: 'bug', name: 'Bug', hue: 25 },
      { id: 'feature', name: 'Feature', hue: 285 },
      { id: 'speed', name: 'Speed', hue: 150 },
      { id: 'docs', name: 'Docs', hue: 240 },
    ],
    tasks: [...tasks, locked].map((task, index) => ({
      ...task,
      notes: DESCRIPTIONS[task.id],
      createdAt: Date.now() - (index + 1) * HOUR,
    })),
  })
}
