import { mkdirSync, utimesSync, writeFileSync } from 'node:fs'

const MIB = 2 ** 20

/** A linear congruential generator: every run gets the same tree. */
function seededRandom() {
  let state = 1
  return (limit) => Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * limit)
}

/** 100 files a directory, with shuffled times. They hold 0 to 16 KiB, and one in 1,000 holds 1 MiB; tiny ones hold 1 byte. */
export function makeTree(root, files, { tiny = false } = {}) {
  const below = seededRandom()
  const pool = Buffer.from(Array.from({ length: 2 * MIB }, () => below(256)))
  const time = () => 1_600_000_000 + below(1e8)
  for (let index = 0; index < files; index++) {
    const folder = `${root}/t${Math.floor(index / 10_000)}/d${Math.floor(index / 100) % 100}`
    if (index % 100 === 0) mkdirSync(folder, { recursive: true })
    const size = tiny ? 1 : index % 1000 === 999 ? MIB : below(16 * 1024 + 1)
    const start = below(MIB)
    const file = `${folder}/f${index}.dat`
    writeFileSync(file, pool.subarray(start, start + size))
    utimesSync(file, time(), time())
  }
}
