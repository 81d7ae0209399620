// released-data.json holds what the demo of commit 46decc3 left in a browser and on its server: a synced
// edit of one task's notes, and then, offline, an edit of another's. Never write it anew.
import { readFileSync } from 'node:fs'
import pg from 'pg'
import { expect, test } from 'vitest'
import { newProfile, onPostgres, openWindow, PICTURE, startDemo } from './demo.js'
import released from './released-data.json'

const PRICING = 'Redesign the pricing page'
const CRASH = 'Fix the crash when a photo is rotated'
const tasksOf = (page) => page.evaluate(() => session.tracker.toJSON().tasks)

async function restoreTables(connectionString) {
  const client = new pg.Client(connectionString)
  await client.connect()
  await client.query(readFileSync(new URL('../server/fixtures/tables-1.sql', import.meta.url), 'utf8'))
  await client.query(`TRUNCATE ${Object.keys(released.tables).join()}`)
  for (const [table, rows] of Object.entries(released.tables)) {
    const insert = `INSERT INTO ${table} SELECT * FROM json_populate_recordset(null::${table}, $1)`
    await client.query(insert, [JSON.stringify(rows)])
  }
  await client.end()
}

async function describeTask(page, title, key, text) {
  await page.button(title).click()
  await page.field('Description').press(key)
  await page.keyboard.type(text)
  await page.button('Save').click()
}

test('what the released demo stored opens whole, syncs, and takes merged text and files', async () => {
  const settings = await onPostgres()
  await restoreTables(settings.DATABASE_URL)
  const { url } = await startDemo(settings)
  const origins = [{ origin: new URL(url).origin, localStorage: [], indexedDB: released.indexedDB }]
  const away = await openWindow(await newProfile({ storageState: { cookies: [], origins } }), url)
  await expect.poll(away.syncing).toBe('Offline · 1 pending')
  expect(await tasksOf(away)).toEqual(released.tasks.map((task) => ({ ...task, attachments: [] })))

  const home = await openWindow(await newProfile(), url)
  await expect.poll(home.titles).toContain('Added in the released demo')
  await describeTask(home, PRICING, 'Control+Home', 'Plan: ')
  await describeTask(away, PRICING, 'Control+End', ' and a trial')
  await away.button(CRASH).click()
  await away.field('Attach files').setInputFiles(PICTURE)
  await away.button('Save').click()
  await away.getByRole('switch', { name: 'Work offline' }).uncheck()

  for (const page of [home, away]) {
    await expect
      .poll(async () => (await tasksOf(page)).slice(0, 2))
      .toMatchObject([
        { notes: 'Plan: Three tiers 🎉\nYearly prices and a trial' },
        { notes: 'Written offline', attachments: [{ name: PICTURE.name }] },
      ])
  }
  expect(await tasksOf(home)).toEqual(await tasksOf(away))
  expect([...home.errors, ...away.errors]).toEqual([])
})
