import { chromiumLaunchOptions } from '../../support/chromium.js'
import { testFilesIn } from './browser-cases.js'

// The sandbox does not start as root, and Playwright turns it off for the other tests too.
testFilesIn({ ...(await chromiumLaunchOptions()), args: ['--no-sandbox'] })
