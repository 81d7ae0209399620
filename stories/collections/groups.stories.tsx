import type { Meta, StoryObj } from '@storybook/react-vite'
import type { Group } from 'statekeep'
import { useField, useLocalStore, useQuery, useValue } from 'statekeep/react'
import { Lesson, Panel } from '../support/layout.js'
import { fill, lists } from '../support/play.js'
import { loadAtlas, type Country } from './atlas.js'

const REGIONS = 'Regions, by area'
const CODE = `const regions = countries.find().groupBy('region').order('-sum.area')
regions.get('Europe').sum('area')`

/** The totals of each region, beside the largest countries to edit. */
function Regions() {
  const { countries } = useLocalStore(loadAtlas)
  const regions = useQuery(countries.find().groupBy('region').order('-sum.area'))
  const largest = useQuery(countries.find().order('-area').limit(6))
  return (
    <Lesson
      title="Live groups"
      about="Move a country to another region: only those two regions are added up again. The data is from the world-countries package (ODbL)."
      code={CODE}
    >
      <Panel title="Largest countries">
        {largest.map((country) => (
          <RegionInput key={country.code} country={country} />
        ))}
      </Panel>
      <Panel title={REGIONS}>
        <ul>
          {regions.map((region) => (
            <Totals key={region.id} region={region} />
          ))}
        </ul>
      </Panel>
    </Lesson>
  )
}

function RegionInput({ country }: { country: Country }) {
  return (
    <label>
      Region of {useValue(() => country.name)}
      <input {...useField(country, 'region').props} />
    </label>
  )
}

function Totals({ region }: { region: Group<Country, string | null> }) {
  const [count, area] = useValue(() => [region.count(), Math.round(region.sum('area'))])
  return (
    <li>
      <span>{region.key}</span>
      <span>
        {area.toLocaleString('en-US')} km² in {count}
      </span>
    </li>
  )
}

export default { title: 'Collections', component: Regions } satisfies Meta<typeof Regions>

export const LiveGroups: StoryObj<typeof Regions> = {
  async play() {
    await lists(REGIONS, ['Americas', 'Asia', 'Africa', 'Europe', 'Antarctic', 'Oceania'])
    await fill('Region of Russia', 'Asia')
    await lists(REGIONS, ['Asia', 'Americas', 'Africa', 'Antarctic', 'Oceania', 'Europe'])
  },
}
