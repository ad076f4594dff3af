import { createRequire } from 'node:module'

export function launch(...prefix) {
  let cli
  try {
    // require() spares the scan for exports that import would make of the bundle.
    cli = createRequire(import.meta.url)('../dist/cli.cjs')
  } catch (error) {
    if (error.code !== 'MODULE_NOT_FOUND') throw error
    console.error('ouichefs: this checkout is not built yet. Run `npm install` in it, which builds it too.')
    process.exit(1)
  }
  return cli.main(...prefix)
}
