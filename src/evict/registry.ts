/** The registry of eviction policies, by name. */
import { OuichefsError, usage } from '../errors.js'
import { printable } from '../format/names.js'
import { lru, none, print, size } from './built-in-policies.js'
import type { Policy } from './policy.js'

/** The names of the eviction fork's kernel modules. */
const FORK_NAMES = new Map([lru, size, print].map(({ name }) => [`wich_${name}`, name]))

/** Whether a policy is one of the two that are meant to evict nothing, so that an unmet goal is no failure. */
export function evictsNothing(policy: Policy): boolean {
  return policy === none || policy === print
}

export function requirePolicy(value: unknown): asserts value is Policy {
  const { name, description, rank } = (value ?? {}) as Partial<Policy>
  const refuse = (problem: string): OuichefsError => new OuichefsError('bad-policy', `a policy needs ${problem}.`)
  if (typeof value !== 'object' || value === null) throw refuse('to be an object with a name and a rank function')
  if (typeof name !== 'string' || name.trim() === '') throw refuse('a name')
  if (typeof rank !== 'function') throw refuse(`a rank function, and "${printable(name)}" has none`)
  if (description !== undefined && typeof description !== 'string') throw refuse('its description to be a string')
}

export interface PolicyInfo {
  name: string
  description: string
  active: boolean
}

/** The policies on offer, starting with the built-in ones. The last one registered is active unless one is chosen. */
export class PolicyRegistry {
  private readonly policies = new Map<string, Policy>()
  private newest: Policy = none
  private chosen?: Policy

  constructor() {
    for (const policy of [none, print, size, lru]) this.register(policy)
  }

  get active(): Policy {
    return this.chosen ?? this.newest
  }

  register(policy: Policy): void {
    requirePolicy(policy)
    if (this.policies.has(FORK_NAMES.get(policy.name) ?? policy.name)) {
      throw new OuichefsError(
        'bad-policy',
        `the policy name "${printable(policy.name)}" is already taken. Choose another.`,
      )
    }
    this.policies.set(policy.name, policy)
    this.newest = policy
  }

  /**
   * Removes a policy. If it was the active one, `none` takes over, so that files never go by a policy that nobody
   * picked.
   */
  unregister(name: string): void {
    const policy = this.get(name)
    if (policy === none) throw new OuichefsError('bad-policy', 'the policy "none" is the fallback, and has to stay.')
    if (this.active === policy) {
      this.chosen = undefined
      this.newest = none
    }
    if (this.newest === policy) this.newest = none
    this.policies.delete(policy.name)
  }

  choose(name: string): void {
    this.chosen = this.get(name)
  }

  get(name: string): Policy {
    const plain = name.toLowerCase()
    const policy = this.policies.get(name) ?? this.policies.get(FORK_NAMES.get(plain) ?? plain)
    if (policy) return policy
    const known = printable([...this.policies.keys()].join(', '))
    throw usage(`there is no policy "${printable(name)}". Choose one of ${known}.`)
  }

  list(): PolicyInfo[] {
    return [...this.policies].map(([name, policy]) => ({
      name,
      description: policy.description ?? '',
      active: policy === this.active,
    }))
  }
}
