import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import type { Route } from './route.js';

/** The folder of the page's sources. They are not compiled, so the package ships them under src/. */
const FOLDER = new URL('../../src/http/page/', import.meta.url);
/** The compiled modules, of which the page uses two, so that it masks and reads digits as the server does. */
const COMPILED = new URL('../../dist/', import.meta.url);
/** The page's scripts, each after those that it imports. They are concatenated, and so share one scope. */
const MODULES = [
  new URL('mask.js', COMPILED),
  new URL('http/catalog/digits.js', COMPILED),
  'dom.js',
  'api.js',
  'links.js',
  'visits.js',
  'layout.js',
  'scene.js',
  'drawing.js',
  'viewport.js',
  'keys.js',
  'reasons.js',
  'summary.js',
  'lists.js',
  'activity.js',
  'screen.js',
  'main.js',
];

/**
 * The route of the web page. A browser sends no bearer token for a page or its scripts. So the page is one document
 * with no data in it, which is also the body of the 401, and it asks for the token itself.
 */
export function pageRoute(): Route {
  const dagre = new URL('dagre.min.js', pathToFileURL(createRequire(import.meta.url).resolve('@dagrejs/dagre')));
  const library = read(dagre).replace(/^\/\/# sourceMappingURL.*/m, '');
  const script = MODULES.map((name) => read(name).replace(/^import [^;]*;/gm, '')).join('');
  const style = read('style.css');
  const inlined = `<style>${style}</style><script>${library}</script><script type="module">${script}</script>`;
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(library)} ${hashOf(script)}`,
    `style-src ${hashOf(style)}`,
    "connect-src 'self'",
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ];
  const reply = {
    status: 200,
    headers: { 'content-type': 'text/html; charset=utf-8', 'content-security-policy': policy.join('; ') },
    body: read('index.html').replace('</head>', () => `${inlined}</head>`),
  };
  return { method: 'GET', path: '/', unauthorizedReply: reply, answer: () => reply };
}

/** Reads a file with LF line ends, since a browser normalises them before it checks a script's CSP hash. */
function read(file: string | URL): string {
  return readFileSync(new URL(file, FOLDER), 'utf8').replaceAll('\r\n', '\n');
}

function hashOf(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}
