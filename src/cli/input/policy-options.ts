/** Chooses the eviction policy and its options, from flags, plugins and the environment. */
import { lineIn, messageOf, usage, withAdvice } from '../../errors.js'
import type { Policy } from '../../evict/policy.js'
import { PolicyRegistry, requirePolicy } from '../../evict/registry.js'
import { fromNanoseconds, isoTime, TIME_FIELDS, type TimeField } from '../../format/time.js'
import { parsePatterns } from '../../library/arguments.js'
import type { CreateOptions, PolicyOptions } from '../../library/types.js'
import type { Invocation } from '../invocation.js'
import { printWarning } from '../output/print.js'
import { shortTime } from '../render/nodes.js'
import { loadDefault } from './modules.js'
import { sourceDateEpoch } from './times.js'

interface PolicyFlags {
  policy?: string
  plugin?: string[]
  by?: TimeField
  mode?: string
  keep?: string[]
  only?: string[]
}

/** Wraps a plugin's policy, so that any failure names its file and Ctrl-C still works while it runs. */
function guarded(invocation: Invocation, policy: Policy, file: string): Policy {
  const rank: Policy['rank'] = (files, settings) =>
    invocation
      .runUserCode(() => policy.rank(files, settings))
      .catch((error: unknown) => {
        throw new Error(`${messageOf(error)} (in ${[file, lineIn(file, error)].filter(Boolean).join(':')})`, {
          cause: error,
        })
      })
  return { name: policy.name, description: policy.description, rank }
}

export async function registryFor(
  invocation: Invocation,
  { policy, plugin = [] }: PolicyFlags,
): Promise<PolicyRegistry> {
  const registry = new PolicyRegistry()
  for (const file of plugin) {
    await loadDefault(invocation, 'plugin', file, (value) => {
      requirePolicy(value)
      registry.register(guarded(invocation, value, file))
    })
  }
  const chosen = policy ?? (process.env.OUICHEFS_POLICY || undefined)
  try {
    if (chosen !== undefined) registry.choose(chosen.trim())
  } catch (error) {
    throw policy === undefined ? withAdvice(error, 'The name comes from OUICHEFS_POLICY.') : error
  }
  return registry
}

export function policyOptions(
  registry: PolicyRegistry,
  { by, mode, keep, only }: PolicyFlags,
): PolicyOptions & { policy: Policy; by: TimeField } {
  const byMode = mode === undefined ? undefined : TIME_FIELDS[Number(mode) - 1]
  if (by && byMode && by !== byMode) {
    throw usage(`--mode ${mode} means --by ${byMode}, not --by ${by}. Give only one of them.`)
  }
  return {
    policy: registry.active,
    by: by ?? byMode ?? 'ctime',
    keep: parsePatterns('keep', keep),
    only: only && parsePatterns('only', only),
  }
}

export interface AutomaticEvictionFlags extends PolicyFlags {
  evict: boolean
  threshold?: number
}

export async function automaticEviction(
  invocation: Invocation,
  flags: AutomaticEvictionFlags,
): Promise<CreateOptions['evict']> {
  if (flags.evict) return { ...policyOptions(await registryFor(invocation, flags), flags), threshold: flags.threshold }
  const unused = (['policy', 'plugin', 'by', 'mode', 'keep', 'only', 'threshold'] as const).find(
    (name) => flags[name] !== undefined,
  )
  if (unused) printWarning(`--${unused} has no effect without --evict.`)
  return undefined
}

export function warnIfAgeIsNotFromNow(age: { olderThan: number } | { before: bigint } | undefined): void {
  const epoch = sourceDateEpoch()
  if (!age || !('olderThan' in age) || epoch === undefined) return
  const now = shortTime(isoTime(fromNanoseconds(epoch)))
  printWarning(`SOURCE_DATE_EPOCH is set, so --older-than counts back from ${now} and not from now.`)
}
