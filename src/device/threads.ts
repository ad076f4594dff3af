/** How many more threads this process may start. In a container, or under `ulimit -u`, that can be none. */
import { existsSync, readFileSync } from 'node:fs'
import { isLinux } from '../platform.js'

function numberIn(path: string, pattern: RegExp): number | undefined {
  try {
    const digits = pattern.exec(readFileSync(path, 'latin1'))?.[1]
    return digits === undefined ? undefined : Number(digits)
  } catch {
    return undefined // The host has no such file, and so no such limit that we can know of.
  }
}

/** The limit counts all of a user's threads. Only the machine's total is cheap to learn, so this errs on the low side. */
function leftToUser(): number {
  const limit = numberIn('/proc/self/limits', /^Max processes +(\d+)/m) ?? Infinity
  return limit - (numberIn('/proc/loadavg', /\/(\d+)/) ?? 0)
}

/** Each control group above ours may have a limit of its own. */
function leftToGroups(): number {
  let left = Infinity
  let groups = ''
  try {
    groups = readFileSync('/proc/self/cgroup', 'latin1')
  } catch {
    return left
  }
  for (const [, controller, path] of groups.matchAll(/^\d+:(pids|):(.*)$/gm)) {
    const names = path.split('/').filter(Boolean)
    for (let depth = 0; depth <= names.length; depth++) {
      const folder = ['/sys/fs/cgroup', controller, ...names.slice(0, depth)].join('/')
      const limit = existsSync(`${folder}/pids.max`) ? numberIn(`${folder}/pids.max`, /(\d+)/) : undefined
      if (limit !== undefined) left = Math.min(left, limit - (numberIn(`${folder}/pids.current`, /(\d+)/) ?? 0))
    }
  }
  return left
}

let spare: number | undefined

export function spareThreads(): number {
  return (spare ??= isLinux ? Math.min(leftToUser(), leftToGroups()) : Infinity)
}

/** Whether work may go to other threads. That is only ever for speed, so it waits for a wide margin. */
export function hasThreadsToSpare(): boolean {
  return spareThreads() >= 32
}
