/** The command line's entry. It is bundled with oclif into dist/cli.cjs, which starts much faster than loose modules. */
import { type Command, run, settings } from '@oclif/core'
import { readFileSync } from 'node:fs'
import { EXIT } from './cli/base-command.js'
import { describeFailure, type Failure } from './cli/failure.js'
import { ClosedPipe, flush, print, printError, toJson } from './cli/output.js'
import { clearProgress } from './cli/spinner.js'
import { suggest } from './cli/suggest.js'
import cat from './commands/cat.js'
import completion from './commands/completion.js'
import df from './commands/df.js'
import evict from './commands/evict.js'
import fsck from './commands/fsck.js'
import get from './commands/get.js'
import inspect from './commands/inspect.js'
import ls from './commands/ls.js'
import mkdir from './commands/mkdir.js'
import mkfs from './commands/mkfs.js'
import policies from './commands/policies.js'
import put from './commands/put.js'
import rm from './commands/rm.js'
import touch from './commands/touch.js'
import tree from './commands/tree.js'
import undo from './commands/undo.js'
import { decodeName, printable } from './format/names.js'
import { usage } from './library/arguments.js'

/** package.json points oclif here. */
export const COMMANDS: Record<string, Command.Class> = {
  cat,
  completion,
  df,
  evict,
  fsck,
  get,
  inspect,
  ls,
  mkdir,
  mkfs,
  policies,
  put,
  rm,
  touch,
  tree,
  undo,
}

/** Node.js replaces the bytes of an argument that aren't UTF-8. Linux still has them. */
function exactArguments(): string[] {
  const decoded = process.argv.slice(2)
  if (!decoded.some((argument) => argument.includes('\ufffd')) || process.platform !== 'linux') return decoded
  return decodeName(readFileSync('/proc/self/cmdline'))
    .split('\0')
    .slice(-decoded.length - 1, -1)
}

async function dispatch(argv: string[]): Promise<void> {
  const [name = '--help', ...rest] = argv
  if (name === 'help' || name === '--help' || name === '-h') {
    if (rest.length > 0 && !rest[0].startsWith('-')) return dispatch([rest[0], '--help'])
  } else if (name !== '--version' && !Object.hasOwn(COMMANDS, name)) {
    const meant = suggest(name, Object.keys(COMMANDS))
    const advice = meant ? `Did you mean "${meant}"?` : 'The command comes first, and `ouichefs --help` lists them.'
    throw usage(`there is no command "${printable(name)}". ${advice}`)
  }
  const flags = rest.includes('--') ? rest.slice(0, rest.indexOf('--')) : rest
  const asksAbout = ['--help', '-h', '--version'].find((flag) => flags.includes(flag))
  if (name === '--version' || asksAbout === '--version') await run(['--version'], import.meta.url)
  else if (!Object.hasOwn(COMMANDS, name)) await run(['--help'], import.meta.url)
  else if (asksAbout) await run([name, '--help'], import.meta.url)
  else await COMMANDS[name].run(rest, import.meta.url)
}

function report(failure: Failure, argv: string[]): void {
  printError(failure.message)
  if (failure.code === 'usage' && argv.includes('--json')) print(`${toJson({ error: failure }, 2)}\n`)
  process.exitCode = failure.code === 'usage' ? EXIT.usage : EXIT.failed
}

/** `prefix` goes before the process's arguments, for the programs that stand for one command. */
export async function main(...prefix: string[]): Promise<void> {
  settings.enableAutoTranspile = false
  // Without it oclif looks the user up, which fails in a container whose uid has no name.
  process.env.SHELL ??= '/bin/sh'
  const argv = [...prefix, ...exactArguments()]
  for (const step of [() => dispatch(argv), flush]) {
    try {
      await step()
    } catch (error) {
      if (!(error instanceof ClosedPipe)) report(describeFailure(error, undefined), argv)
    }
  }
  clearProgress()
}
