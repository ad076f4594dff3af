import type { Policy } from '../policy.js'

export const lru: Policy = {
  name: 'lru',
  description: 'The oldest file first, by ctime or by the time that --by names',
  rank(files, { by }) {
    const time = `${by}Ns` as const
    // The sort is stable, so ties stay in directory order.
    return files.sort((a, b) => (a[time] < b[time] ? -1 : a[time] > b[time] ? 1 : 0))
  },
}
