/** Suggests a command when the user types one that doesn't exist. */
import type { Hook } from '@oclif/core'
import { usage } from '../../errors.js'
import { printable } from '../../format/names.js'
import { closestMatch } from '../../did-you-mean.js'

/** What other tools call our commands. */
const SYNONYMS = new Map(
  Object.entries({
    check: 'fsck',
    repair: 'fsck',
    format: 'mkfs',
    info: 'inspect',
    stat: 'inspect',
    list: 'ls',
    cp: 'put',
    extract: 'get',
    remove: 'rm',
    delete: 'rm',
    move: 'mv',
    rename: 'mv',
    cmp: 'diff',
    compare: 'diff',
    undelete: 'recover',
    restore: 'recover',
  }),
)

/** The command that was most likely meant. */
export function suggest(typed: string, commands: readonly string[]): string | undefined {
  return SYNONYMS.get(typed.toLowerCase()) ?? closestMatch(typed, commands)
}

/**
 * This is an `init` hook, since one for `command_not_found` can't stand aside: it would take over that error in any CLI
 * that has ouichefs as a plugin.
 */
export const suggestCommand: Hook<'init'> = async ({ id, config }) => {
  const asksAboutUs = ['--help', '--version']
  if (config.name !== 'ouichefs' || id === undefined || asksAboutUs.includes(id) || config.findCommand(id)) return
  const meant = suggest(id, config.commandIDs)
  const advice = meant ? `Did you mean "${meant}"?` : 'The command comes first, and `ouichefs --help` lists them.'
  // oclif lets a hook's error through only if it has an exit code.
  throw Object.assign(usage(`there is no command "${printable(id)}". ${advice}`), { oclif: { exit: 2 } })
}
