/** How oclif loads our own package. A CLI that has ouichefs as a plugin loads it in its own way. */
import { createRequire } from 'node:module'
import { dirname } from 'node:path'
import { type Interfaces, Plugin, settings } from '@oclif/core'

/**
 * We have no theme, manifest or plugins. Looking for them would read the user's home, and would start Node.js's pool of
 * threads, for which a tight container may have no room.
 */
export async function oclifOptions(): Promise<Interfaces.Options> {
  process.env.OUICHEFS_DISABLE_THEME = '1'
  // With NODE_ENV=test, oclif would otherwise look for TypeScript sources.
  settings.enableAutoTranspile = false
  const require = createRequire(import.meta.url)
  const root = dirname(require.resolve('../package.json'))
  const pjson = require('../package.json') as Interfaces.PJSON
  const plugin = new Plugin({ root, pjson, isRoot: true, ignoreManifest: true })
  await plugin.load()
  return { root, pjson, plugins: new Map([[plugin.name, plugin]]), userPlugins: false, devPlugins: false }
}
