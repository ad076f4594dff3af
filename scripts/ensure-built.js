// Installs and builds whatever is missing or out of date, so that a fresh clone needs no other step.
import { execSync } from 'node:child_process'
import { existsSync, readdirSync, statSync } from 'node:fs'

const modified = (path) => (existsSync(path) ? statSync(path).mtimeMs : 0)
// Standard output belongs to the caller: `npm pack` prints the tarball's name there.
const run = (command) => execSync(command, { stdio: ['ignore', 2, 2] })

const tools = ['typescript', 'esbuild', 'dts-bundle-generator', '@oclif/core', 'uvu', 'playwright-core']
if (!tools.every((name) => existsSync(`node_modules/${name}`))) {
  // During `npm install --global git+…`, npm hands its own settings down to this script.
  run('npm ci --include=dev --ignore-scripts --global=false --location=project --prefix=. --dry-run=false')
}

const sources = [
  'package.json',
  'scripts/build.js',
  'scripts/bundle.js',
  ...readdirSync('src', { recursive: true }).map((file) => `src/${file}`),
]
if (sources.some((path) => modified(path) > modified('dist/cli.cjs'))) run('node scripts/build.js')
