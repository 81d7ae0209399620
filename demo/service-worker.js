/* global BUILD -- server/offline-plugin.ts puts it in front of this file */
const PREFIX = 'statekeep-demo-'
const CACHE = PREFIX + BUILD.version

self.addEventListener('install', (event) => {
  event.waitUntil(
    caches
      .open(CACHE)
      .then((cache) => cache.addAll(BUILD.files))
      .then(() => self.skipWaiting()),
  )
})

self.addEventListener('activate', (event) => {
  const isOld = (name) => name.startsWith(PREFIX) && name !== CACHE
  event.waitUntil(
    caches.keys().then((names) => Promise.all(names.filter(isOld).map((name) => caches.delete(name)))),
  )
})

// The network goes first, so that a new build, or another app on this port, shows at once.
self.addEventListener('fetch', (event) => {
  const { origin, pathname } = new URL(event.request.url)
  if (origin !== location.origin || !BUILD.files.includes(pathname)) return
  event.respondWith(fetch(event.request).catch(() => caches.match(pathname, { ignoreVary: true })))
})
