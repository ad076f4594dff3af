/** Loads the user's own code: policies and dialects. */
import { spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { types } from 'node:util'
import { statIfAny } from '../../device/stat.js'
import { hasThreadsToSpare } from '../../device/threads.js'
import { builtInDialect } from '../../dialect/built-in.js'
import { errnoOf, lineIn, messageFrom, OuichefsError, withAdvice } from '../../errors.js'
import { printable } from '../../format/names.js'
import { parseDialect } from '../../library/arguments.js'
import type { DialectChoice } from '../../library/types.js'
import { showHostPath } from '../../platform.js'
import type { Invocation } from '../invocation.js'
import { expandHome } from '../shell.js'

/** Calls import(). The bundle runs from V8's code cache, where that doesn't work, so the call has a file of its own. */
export function importModule<T>(specifier: string): Promise<T> {
  return (createRequire(import.meta.url)('../bin/import.js') as (specifier: string) => Promise<T>)(specifier)
}

/** import() reads on another thread. Where there may be no room for one, require() loads nearly any module too. */
async function loadModule(path: string): Promise<unknown> {
  if (hasThreadsToSpare()) return importModule(pathToFileURL(path).href)
  try {
    const exported = createRequire(import.meta.url)(path) as unknown
    return types.isModuleNamespaceObject(exported) ? exported : { default: exported }
  } catch (error) {
    if (!/^ERR_REQUIRE_/.test(errnoOf(error) ?? '')) throw error
    return importModule(pathToFileURL(path).href)
  }
}

/** tsc's CommonJS has the default export one level down. */
function defaultExportOf(module: unknown): unknown {
  const outer = (module as { default?: { __esModule?: boolean; default?: unknown } }).default
  return outer?.__esModule ? outer.default : outer
}

/** Node.js tells where an ES module's syntax is wrong only when it prints the error itself. */
function lineOfSyntaxError(file: string): string | undefined {
  const { stderr } = spawnSync(process.execPath, ['--check', resolve(file)], { encoding: 'utf8', timeout: 5000 })
  return /^\S.*:(\d+)$/m.exec(stderr ?? '')?.[1]
}

function whyNotLoaded(file: string, error: unknown): string {
  const isUnknownSyntax = errnoOf(error) === 'ERR_UNKNOWN_FILE_EXTENSION' || error instanceof SyntaxError
  if (/\.[cm]?ts$/.test(file) && isUnknownSyntax && !(process.features as { typescript?: unknown }).typescript) {
    return `Node.js ${process.versions.node} can't run TypeScript. Compile it to JavaScript with tsc, or use Node.js 22.18 or later`
  }
  const line = error instanceof SyntaxError && !lineIn(file, error) && lineOfSyntaxError(file)
  return `${messageFrom(file, error)}${line ? ` (line ${line})` : ''}`
}

/** Hands a module's default export to `use`. A failure of either names the file. */
export async function loadDefault<T>(
  invocation: Invocation,
  kind: 'plugin' | 'dialect',
  file: string,
  use: (value: unknown) => T,
): Promise<T> {
  try {
    if (!statIfAny(file)?.isFile()) throw new Error('there is no such file')
    const value = defaultExportOf(await invocation.runUserCode(() => loadModule(resolve(file))))
    if (value === undefined) throw new Error('it has no default export')
    return use(value)
  } catch (error) {
    const message = `cannot load the ${kind} ${showHostPath(file)}: ${printable(whyNotLoaded(file, error))}.`
    throw new OuichefsError(kind === 'plugin' ? 'bad-policy' : 'bad-dialect', message, { cause: error })
  }
}

/** A built-in dialect's name, or else a module. */
export async function dialectNamed(invocation: Invocation, text: string): Promise<DialectChoice> {
  const isModule = !builtInDialect(text) && (/[/.]/.test(text) || statIfAny(text)?.isFile())
  const choice = isModule
    ? await loadDefault(invocation, 'dialect', text, (value) => ({ definition: value, file: text }))
    : text
  // Validate now, so that a bad dialect is a usage error and isn't blamed on the first image.
  parseDialect(choice)
  return choice
}

export async function chosenDialect(
  invocation: Invocation,
  flag: string | undefined,
): Promise<DialectChoice | undefined> {
  if (flag !== undefined) return dialectNamed(invocation, flag)
  if (!process.env.OUICHEFS_DIALECT) return undefined
  return dialectNamed(invocation, expandHome(process.env.OUICHEFS_DIALECT)).catch((error: unknown) => {
    throw withAdvice(error, 'The name comes from OUICHEFS_DIALECT.')
  })
}
