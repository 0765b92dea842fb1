import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { briefName } from '../advise/function-name.js';
import { packagePath } from '../package-path.js';
import { formatSeconds, printable } from '../text.js';
import { embeddedJson } from './budget.js';
import { DATA_ELEMENT, type PageData } from './data.js';

const LISTED_WITHOUT_SCRIPT = 20;

function escaped(text: string): string {
  return printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** The build bundles src/report/page/ into these files. */
function bundled(name: string): string {
  return readFileSync(packagePath('dist/src/report/page', name), 'utf8');
}

/** Only the page's own script and style apply, nothing is fetched, and no string can be parsed as markup. */
function securityPolicy(script: string, style: string): string {
  const hash = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  return [
    "default-src 'none'",
    `script-src ${hash(script)}`,
    `style-src ${hash(style)}`,
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ].join('; ');
}

/** Mail programs and CI servers often show a page with scripts turned off. */
function withoutScript({ traceName, collectives, check }: PageData): string {
  const items = collectives.items.slice(0, LISTED_WITHOUT_SCRIPT).map((entry) => {
    const where = entry.sites[0]?.function ? ` in ${briefName(entry.sites[0].function)}` : '';
    const saving = formatSeconds(entry.estimatedSavingSeconds);
    return `<li>${escaped(`${entry.collective}${where}: ${entry.evidence}, ${entry.safety}, saves ${saving}`)}</li>`;
  });
  const problems = (check?.problems.items ?? [])
    .slice(0, LISTED_WITHOUT_SCRIPT)
    .map(({ message }) => `<li>${escaped(message)}</li>`);
  return `<h1>Hand-written collectives in ${escaped(traceName)}: ${collectives.total}</h1>
<p>The full report needs JavaScript. Save this file and open it in a browser.</p>
<ol>${items.join('\n')}</ol>
${problems.length > 0 ? `<h2>Problems</h2><ol>${problems.join('\n')}</ol>` : ''}`;
}

/** The whole report as one file. The empty icon keeps a browser from asking a server for one. */
export function htmlOf(data: PageData): string {
  const [script, style] = [bundled('main.js'), bundled('main.css')];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${securityPolicy(script, style)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escaped(data.traceName)} · collfind</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
<noscript>${withoutScript(data)}</noscript>
<script type="application/json" id="${DATA_ELEMENT}">${embeddedJson(data)}</script>
<script>${script}</script>
</body>
</html>
`;
}
