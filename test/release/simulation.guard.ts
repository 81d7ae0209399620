// The simulation of test/simulation, with tabs and servers of both builds. They must converge.
import { inject } from 'vitest'
import { simulate } from '../simulation/suite.js'
import { loadLibrary } from './library.js'
import { loadRelease } from './released-build.js'

simulate({ today: loadLibrary(inject('apps').today), released: await loadRelease() }, 30)
