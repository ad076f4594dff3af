import { createRequire } from 'node:module'

// require() spares the scan for exports that import would make of the bundle.
export const launch = createRequire(import.meta.url)('../dist/cli.cjs').main
