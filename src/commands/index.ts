/** Every command, for oclif's explicit strategy. */
import cat from './cat.js'
import checkEviction from './check-eviction.js'
import chmod from './chmod.js'
import completion from './completion.js'
import df from './df.js'
import dialect from './dialect.js'
import diff from './diff.js'
import evict from './evict.js'
import fill from './fill.js'
import fsck from './fsck.js'
import get from './get.js'
import inspect from './inspect.js'
import ls from './ls.js'
import mkdir from './mkdir.js'
import mkfs from './mkfs.js'
import mv from './mv.js'
import policies from './policies.js'
import put from './put.js'
import recover from './recover.js'
import rm from './rm.js'
import touch from './touch.js'
import tree from './tree.js'
import undo from './undo.js'

export const COMMANDS = {
  cat,
  'check-eviction': checkEviction,
  chmod,
  completion,
  df,
  dialect,
  diff,
  evict,
  fill,
  fsck,
  get,
  inspect,
  ls,
  mkdir,
  mkfs,
  mv,
  policies,
  put,
  recover,
  rm,
  touch,
  tree,
  undo,
}
