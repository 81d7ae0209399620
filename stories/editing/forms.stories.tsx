import type { Meta, StoryObj } from '@storybook/react-vite'
import type { FormEvent, ReactNode } from 'react'
import { createDraft, getErrors, Store, types } from 'statekeep'
import { useField, useLocalStore, useValue } from 'statekeep/react'
import { expect, screen, userEvent } from 'storybook/test'
import { JsonPanel, Lesson, Panel, useAttempt } from '../support/layout.js'
import { fill, press, shows, tick } from '../support/play.js'

export default { title: 'Editing' } satisfies Meta

const speeds = ['standard', 'express'] as const

class Shipment extends Store.with({
  contact: types.str.trim.email.required,
  celsius: types.float.range(-30, 30),
  pickup: types.date,
  speed: types.enum(speeds).default('standard'),
  fragile: types.bool.default(false),
}) {}

const sampleShipment = () =>
  Shipment.create({ contact: 'depot@example.com', celsius: 4, pickup: '2030-05-01' })

function Labelled({ label, error, children }: { label: string; error: ReactNode; children: ReactNode }) {
  return (
    <div>
      <label>
        {label}
        {children}
      </label>
      {error && <p role="alert">{error}</p>}
    </div>
  )
}

function ShipmentFields({ shipment }: { shipment: Shipment }) {
  const contact = useField(shipment, 'contact')
  const celsius = useField(shipment, 'celsius')
  const pickup = useField(shipment, 'pickup')
  const speed = useField(shipment, 'speed')
  const fragile = useField(shipment, 'fragile')
  return (
    <>
      <Labelled label="Contact" error={contact.error}>
        <input {...contact.props} />
      </Labelled>
      <Labelled label="Keep at (°C)" error={celsius.error}>
        <input inputMode="decimal" {...celsius.props} />
      </Labelled>
      <Labelled label="Pickup" error={pickup.error}>
        <input type="date" {...pickup.props} />
      </Labelled>
      <Labelled label="Speed" error={speed.error}>
        <select {...speed.props}>
          {speeds.map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
      </Labelled>
      <label>
        <input type="checkbox" {...fragile.props} />
        Fragile
      </label>
    </>
  )
}

export const Forms: StoryObj = {
  render: function Story() {
    const shipment = useLocalStore(sampleShipment)
    return (
      <Lesson
        title="Forms and validation"
        about="useField converts by field type, keeps half-typed text, and shows its error after blur. getErrors is live."
        code={`const celsius = useField(shipment, 'celsius')\n<input {...celsius.props} /> {celsius.error}`}
      >
        <Panel title="Form">
          <ShipmentFields shipment={shipment} />
        </Panel>
        <JsonPanel title="Store" read={() => shipment} />
        <JsonPanel title="getErrors(shipment)" read={() => getErrors(shipment)} />
      </Lesson>
    )
  },
  async play() {
    await userEvent.clear(screen.getByLabelText('Keep at (°C)'))
    await userEvent.keyboard('-1.5')
    await userEvent.selectOptions(screen.getByLabelText('Speed'), 'express')
    await tick('Fragile', 'Form')
    await shows('Store', '"celsius": -1.5, "pickup": "2030-05-01", "speed": "express", "fragile": true')
    await fill('Contact', 'depot')
    await shows('getErrors(shipment)', '"code": "email"')
    await expect(screen.queryByRole('alert')).toBeNull()
    await userEvent.tab()
    await expect(await screen.findByRole('alert')).toHaveTextContent('email')
  },
}

export const Drafts: StoryObj = {
  render: function Story() {
    const shipment = useLocalStore(sampleShipment)
    const draft = useLocalStore(() => createDraft(shipment))
    const [value, isModified] = useValue(() => [draft.value, draft.isModified] as const)
    const [attempt, alert] = useAttempt()
    const save = (event: FormEvent) => {
      event.preventDefault()
      attempt(() => draft.commit())
    }
    return (
      <Lesson
        title="Drafts"
        about="The form edits a copy. Save validates it and writes only the fields that changed; Cancel drops them."
        code={`const draft = createDraft(shipment)\ndraft.commit()\ndraft.reset()`}
      >
        <Panel title="Draft">
          <ShipmentFields shipment={value} />
          <form className="row" onSubmit={save}>
            <button disabled={!isModified}>Save</button>
            <button type="button" disabled={!isModified} onClick={() => attempt(() => draft.reset())}>
              Cancel
            </button>
          </form>
          {alert}
        </Panel>
        <JsonPanel title="modifiedFields" read={() => draft.modifiedFields} />
        <JsonPanel title="Store" read={() => shipment} />
      </Lesson>
    )
  },
  async play() {
    await fill('Keep at (°C)', '90')
    await press('Save')
    await shows('Draft', 'Shipment.celsius')
    await press('Cancel')
    await expect(screen.getByLabelText('Keep at (°C)')).toHaveValue('4')
    await fill('Keep at (°C)', '-18')
    await shows('modifiedFields', '"celsius"')
    await shows('Store', '"celsius": 4')
    await press('Save')
    await shows('Store', '"celsius": -18')
  },
}
