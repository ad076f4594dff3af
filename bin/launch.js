// Starts the bundle. This folder is CommonJS, since the ES module loader takes longer to start than a check takes.
const { readFileSync, writeSync } = require('node:fs')
const { dirname, join } = require('node:path')
const { Script } = require('node:vm')

let bundlePath = join(__dirname, '../dist/cli.cjs')
/** Only the Node.js that the build ran on can use it. */
const CACHE = join(__dirname, `../dist/cli-${process.version}-${process.arch}.cache`)

/**
 * V8 compares only the source's length, and trusts the rest. So the cache holds the source that it was made from, then
 * the code twice, which is quicker to compare than any checksum is to load.
 */
const packCache = (source, code) => Buffer.concat([source, code, code])

function cachedCode(source) {
  try {
    const cache = readFileSync(CACHE)
    const middle = (source.length + cache.length) >>> 1
    const code = cache.subarray(source.length, middle)
    return code.length > 0 && source.equals(cache.subarray(0, source.length)) && code.equals(cache.subarray(middle))
      ? code
      : undefined
  } catch {
    return undefined
  }
}

const isDebugging = () => !['', '0'].includes(process.env.OUICHEFS_DEBUG ?? '')

function useBundleIn(folder) {
  bundlePath = join(__dirname, '..', folder, 'cli.cjs')
}

/** Node.js applies a source map only to a file that it loads itself, so this goes without the code cache. */
function loadWithSourceMap() {
  process.setSourceMapsEnabled(true)
  Error.stackTraceLimit = 30
  return { cli: require(bundlePath) }
}

let loaded

/** oclif asks for the bundle again, to find the commands in it. It has to get the same one. */
function load() {
  return (loaded ??= isDebugging() ? loadWithSourceMap() : compile())
}

function compile() {
  const source = readFileSync(bundlePath)
  const wrapped = `(function(module,exports,require,__filename,__dirname){${source.toString('latin1')}\n})`
  const script = new Script(wrapped, { filename: bundlePath, cachedData: cachedCode(source) })
  const bundle = { exports: {} }
  script.runInThisContext()(bundle, bundle.exports, require, bundlePath, dirname(bundlePath))
  return { cli: bundle.exports, makeCache: () => packCache(source, script.createCachedData()) }
}

/** Ends with one line, and with a code that the command's callers read as a failure: to fsck(8), 1 means "repaired". */
function giveUp(command, error) {
  const isUnbuilt = error?.code === 'ENOENT' && error.path === bundlePath
  const message = isUnbuilt
    ? 'this checkout is not built yet. Run `npm install` in it, which builds it too.'
    : String(error?.message ?? error)
        .split('\n')[0]
        .slice(0, 300)
        .replace(/\p{Cc}/gu, '?')
  try {
    writeSync(2, `ouichefs: ${message}\n`)
    if (isDebugging()) writeSync(2, `${String(error?.stack).replace(/[^\P{Cc}\n]/gu, '?')}\n`)
  } finally {
    process.exit(command === 'fsck' ? 8 : ['diff', 'check-eviction'].includes(command) ? 2 : 1)
  }
}

/** As it loads, oclif asks the system for a home and a shell where these aren't set. That fails for a uid without a name. */
function allowNamelessUser() {
  if (process.env.HOME && process.env.SHELL !== undefined) return
  try {
    require('node:os').userInfo()
  } catch {
    process.env.HOME ||= '/nonexistent'
    process.env.SHELL ??= ''
  }
}

function launch(...prefix) {
  // A rejection that nothing handles arrives here too.
  process.on('uncaughtException', (error) => giveUp(prefix[0] ?? process.argv[2], error))

  allowNamelessUser()
  load().cli.main(...prefix)
}

module.exports = { launch, load, useBundleIn, CACHE }
