import type { Policy } from '../policy.js'

export const size: Policy = {
  name: 'size',
  description: 'The largest file first',
  rank: (files) => files.sort((a, b) => b.size - a.size),
}
