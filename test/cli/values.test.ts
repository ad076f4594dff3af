import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { suggest } from '../../src/cli/suggest.js'
import { parseCount, parseDuration, parseOwner, parsePercentage, parseSize, parseTime } from '../../src/cli/values.js'

const SPELLINGS = [
  [
    parseSize,
    {
      409600: 409600,
      '409,600': 409600,
      '400K': 409600,
      '400 kb': 409600,
      '50m': 52428800,
      '50MiB': 52428800,
      '50 MB': 52428800,
      '1.5G': 1610612736,
      '1T': 2 ** 40,
      '512B': 512,
    },
    ['', 'M', '-1', '1,5G', '1e6', '5X', '1 2'],
  ],
  [parsePercentage, { 20: 20, '20%': 20, '12.5 %': 12.5, 0: 0, 100: 100 }, ['', '101', '-1', 'half']],
  [
    parseDuration,
    {
      '90s': 90,
      '15m': 900,
      '12h': 43200,
      '7d': 604800,
      '7D': 604800,
      '2w': 1209600,
      '1h30m': 5400,
      '1.5 days': 129600,
      0: 0,
    },
    ['', '7', '3M', '1y', '-1d', 'd'],
  ],
  [parseCount, { 0: 0, 12: 12, '1,000': 1000, '0x10': 16 }, ['', '-1', '1.5', 'one']],
  [parseOwner, { '1000:100': { uid: 1000, gid: 100 } }, ['1000', 'me:us', '4294967296:0']],
  [
    parseTime,
    {
      '@1708200000': 1708200000_000000000n,
      '@1.000000005': 1_000000005n,
      '2024-02-17T20:00:00Z': 1708200000_000000000n,
      '2024-02-17 20:00': 1708200000_000000000n,
      '2024-02-17T21:30:00.123456789+01:30': 1708200000_123456789n,
      '1970-01-02': 86400_000000000n,
    },
    ['', 'yesterday', '1708200000', '2023-02-30', '2024-13-01', '1969-12-31', '@-1', '@4294967296'],
  ],
]

for (const [parse, accepted, rejected] of SPELLINGS) {
  test(`${parse.name} takes the usual spellings, and refuses the doubtful ones`, () => {
    for (const [text, value] of Object.entries(accepted)) assert.equal(parse(text), value, text)
    for (const text of rejected) {
      assert.throws(
        () => parse(text),
        (error) => error.code === 'usage',
        text,
      )
    }
  })
}

test('a suggestion is made only where it is near', () => {
  const typed = ['fcsk', 'evcit', 'inspec', 'check', 'FSCK', 'banana', 'x']
  assert.equal(
    typed.map((word) => suggest(word, ['evict', 'fsck', 'inspect', 'ls', 'rm'])),
    ['fsck', 'evict', 'inspect', 'fsck', 'fsck', undefined, undefined],
  )
})

test.run()
