import type { Policy } from '../policy.js'

export const none: Policy = {
  name: 'none',
  description: 'Evicts nothing',
  rank: () => [],
}
