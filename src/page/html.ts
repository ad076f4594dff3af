/** Puts the page's data, script and styles into one HTML file. */
import { readFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { OuichefsError } from '../errors.js'
import { msg, RUN } from '../message.js'
import type { PageData } from './data.js'

/** Data up to this size stays readable JSON in the page's source. Larger data is gzipped. */
const MAX_PLAIN_BYTES = 4 * 2 ** 20
const MAX_PAGE_BYTES = 50 * 2 ** 20

/** Reads one of the files that the build puts beside the bundle. */
const asset = (name: string): string => readFileSync(new URL(`./${name}`, import.meta.url), 'utf8')

export function toHtml(page: PageData): string {
  const json = JSON.stringify(page).replaceAll('<', '\\u003c')
  const data = json.length > MAX_PLAIN_BYTES ? gzipSync(json).toString('base64') : json
  if (data.length > MAX_PAGE_BYTES) {
    throw new OuichefsError('limit', msg`the page would be over 50 MiB. ${RUN.map} draws any image.`)
  }
  const title = (page.view === undefined ? page.title : `${page.title}, view ${page.view}`).replace(
    /[&<]/g,
    (char) => `&#${char.charCodeAt(0)};`,
  )
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<title>${title} · ouichefs</title>
<style>${asset('page.css')}</style>
<body>
<p id="waiting">This page draws the image with JavaScript. If this line stays, download the file and open it from your disk.</p>
<script type="application/json" id="data">${data}</script>
<script>${asset('page.js')}</script>
</body>
</html>
`
}
