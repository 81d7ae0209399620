import { expect, screen, userEvent, waitFor, within } from 'storybook/test'

/** Queries within the panel of a title. */
export function panel(title: string) {
  return within(screen.getByRole('region', { name: title }))
}

/** Waits until a panel shows some text. */
export function shows(title: string, text: string | RegExp) {
  return waitFor(() => expect(screen.getByRole('region', { name: title })).toHaveTextContent(text))
}

/** Waits until a panel's list holds exactly these items, each known by its first element. */
export function lists(title: string, items: string[], timeout = 1000) {
  const shown = () =>
    panel(title)
      .queryAllByRole('listitem')
      .map((item) => item.firstChild?.textContent)
  return waitFor(() => expect(shown()).toEqual(items), { timeout })
}

/** Waits until an input in a panel has some text. The news may have to come from a backend, by a poll. */
export function holds(title: string, label: string, text: string) {
  return waitFor(() => expect(panel(title).getByLabelText(label)).toHaveValue(text), { timeout: 10_000 })
}

/** Clicks a button, anywhere or in one panel. */
export async function press(name: string, title?: string) {
  await userEvent.click(await (title ? panel(title) : screen).findByRole('button', { name }))
}

/** Replaces the text of an input in one go. */
export async function fill(label: string, text: string, title?: string) {
  await userEvent.tripleClick(await (title ? panel(title) : screen).findByLabelText(label))
  await userEvent.keyboard('{Control>}a{/Control}')
  await userEvent.paste(text)
}

/** Adds an item through the checklist editor in a panel. */
export async function addItem(title: string, panelTitle: string) {
  await fill('New item', title, panelTitle)
  await press('Add', panelTitle)
}

/** Ticks or unticks a checkbox in a panel. */
export async function tick(label: string, title: string) {
  await userEvent.click(await panel(title).findByLabelText(label))
}
