// npm runs this after `npm install` in a clone, before `npm pack`, and on a temporary clone for an install from git.
import { lstatSync, mkdirSync, readdirSync, realpathSync, renameSync, unlinkSync } from 'node:fs'
import { join } from 'node:path'

/**
 * For `npm install --global git+…`, npm prepares its temporary clone with a second npm that inherits --global by
 * mistake. That one sets the half-installed package aside and links to the clone instead, which is about to be deleted.
 * This puts the package back.
 */
function undoStrayGlobalLink() {
  const { _PACOTE_NO_PREPARE_: isGitInstall, npm_config_global_prefix: prefix } = process.env
  if (!isGitInstall || !prefix) return
  const modules = join(prefix, 'lib/node_modules')
  const installed = join(modules, 'ouichefs')
  if (!lstatSync(installed, { throwIfNoEntry: false })?.isSymbolicLink()) return
  if (realpathSync(installed) !== realpathSync('.')) return
  unlinkSync(installed)
  const setAside = readdirSync(modules).find((name) => name.startsWith('.ouichefs-'))
  if (setAside) renameSync(join(modules, setAside), installed)
  else mkdirSync(installed)
}

await import('./ensure-built.js')
undoStrayGlobalLink()
