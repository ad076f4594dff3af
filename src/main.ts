/** The command line's entry. It is bundled with oclif into dist/cli.cjs, which starts much faster than loose modules. */
import { Config } from '@oclif/core/config'
import { run } from '@oclif/core/run'
import { settings } from '@oclif/core/settings'
import { readFileSync } from 'node:fs'
import { type BaseCommand, EXIT, flagsIn } from './cli/base-command.js'
import { describeFailure } from './cli/failure.js'
import { printError, toJson } from './cli/output.js'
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
import { usage } from './errors.js'
import { decodeName, printable } from './format/names.js'

/** package.json points oclif here. */
export const COMMANDS: Record<string, new (argv: string[], config: Config) => BaseCommand> = {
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

/** Help, the version, and a command that doesn't exist. */
async function explain(name: string, rest: string[]): Promise<void> {
  const asksForHelp = ['help', '--help', '-h'].includes(name)
  const topic = asksForHelp ? rest.find((argument) => !argument.startsWith('-')) : name
  const asksForVersion = ['version', '--version', '-v', '-V'].includes(name) || rest.includes('--version')
  if (asksForVersion || topic === undefined || Object.hasOwn(COMMANDS, topic)) {
    await run(asksForVersion ? ['--version'] : topic ? [topic, '--help'] : ['--help'], import.meta.url)
    return
  }
  const meant = suggest(topic, Object.keys(COMMANDS))
  const advice = meant ? `Did you mean "${meant}"?` : 'The command comes first, and `ouichefs --help` lists them.'
  throw usage(`there is no command "${printable(topic)}". ${advice}`)
}

async function dispatch([name = '--help', ...rest]: string[]): Promise<number> {
  const flags = flagsIn(rest)
  if (Object.hasOwn(COMMANDS, name) && !flags.some((flag) => ['--help', '-h', '--version'].includes(flag))) {
    // Loading oclif's configuration would take longer than most commands do, and only help needs it.
    return Object.assign(new COMMANDS[name](rest, new Config({ root: '' })), { id: name }).execute()
  }
  try {
    await explain(name, flags)
    return 0
  } catch (error) {
    const failure = describeFailure(error, undefined)
    printError(failure.message)
    if ([name, ...flags].includes('--json')) console.log(toJson({ error: failure }, 2))
    return failure.code === 'usage' ? EXIT.usage : EXIT.failed
  }
}

/** `prefix` goes before the process's arguments, for the programs that stand for one command. */
export async function main(...prefix: string[]): Promise<never> {
  settings.enableAutoTranspile = false
  // Without it oclif looks the user up, which fails in a container whose uid has no name.
  process.env.SHELL ??= '/bin/sh'
  const exitCode = await dispatch([...prefix, ...exactArguments()])
  clearProgress()
  // A plugin may have left a timer running. Our own output is synchronous, but help's is not.
  if (process.stdout.writableLength > 0) await new Promise((resolve) => process.stdout.write('', resolve))
  process.exit(exitCode)
}
