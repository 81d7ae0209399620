// Part of npm run test:firefox
import { firefoxPath } from '../../support/firefox.js'
import { testFilesIn } from './browser-cases.js'

testFilesIn({ browser: 'firefox', executablePath: firefoxPath() })
