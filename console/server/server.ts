import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { messageOf, own, tryParseJson } from '../../contract/json';
import { OperationError } from '../../operations/errors';
import { type ConsoleOptions, createApi } from './api';
import type { ConsoleListener, ConsoleReply, ConsoleRequest } from './host';

const MAX_BODY_BYTES = 1024 * 1024;

const HEADERS = {
  'content-security-policy':
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
};
const FILES = { '/main.js': 'text/javascript', '/main.css': 'text/css' };

const reply = (status: number, type: string, body: string): ConsoleReply => ({
  status,
  headers: { ...HEADERS, 'content-type': `${type}; charset=utf-8` },
  body,
});
const json = (status: number, body: unknown) => reply(status, 'application/json', JSON.stringify(body ?? null));

function inWords(issue: z.core.$ZodIssue): string {
  const name = issue.path.join('.') || 'request';
  if (issue.code === 'invalid_value') return `The ${name} must be one of ${issue.values.join(', ')}.`;
  return issue.code === 'invalid_type' && issue.expected === 'number'
    ? `The value of ${name} must be a number.`
    : `The ${name} is missing, or is not of the right form.`;
}

/** The page is built with this package. It lies beside this file there, and under dist in a clone. */
function asset(name: string): string {
  const packaged = join(__dirname, 'console', name);
  return readFileSync(existsSync(packaged) ? packaged : join(__dirname, '../../dist/console', name), 'utf8');
}

/** The console can call any action as any user, so no other page may use it, not even one on another local port. */
function isForeign(request: ConsoleRequest, isApi: boolean): boolean {
  const { origin, host = '', 'sec-fetch-site': site = 'none' } = request.headers;
  if (!request.hasLoopbackHost || (origin !== undefined && origin !== `http://${host}`)) return true;
  return isApi && site !== 'same-origin' && site !== 'none';
}

/** Serves the page at every path, and under `/api` what it reads and does. */
export function serveConsole(options: ConsoleOptions, port: number): Promise<ConsoleListener> {
  const api = createApi(options);
  return options.host.listen(port, async (request) => {
    const { pathname, searchParams } = new URL(`http://console${request.url ?? '/'}`);
    const name = /^\/api\/(.*)/.exec(pathname)?.[1];
    if (isForeign(request, name !== undefined))
      return json(403, { error: 'The console refuses other origins and hosts.' });
    if (name === undefined) {
      const type = own(FILES, pathname);
      return reply(200, type ?? 'text/html', asset(type ? pathname : 'index.html'));
    }
    const isPost = request.method === 'POST';
    const handler = own<(argument: unknown) => unknown>(isPost ? api.commands : api.queries, name);
    if (!handler) return json(404, { error: 'The console has no such request.' });
    try {
      const argument = isPost
        ? tryParseJson((await request.readBody(MAX_BODY_BYTES))?.toString() ?? '')
        : Object.fromEntries(searchParams);
      const result = await handler(argument);
      await options.host.durable();
      if (isPost) api.refresh();
      return json(200, result);
    } catch (error) {
      if (error instanceof z.ZodError) return json(400, { error: error.issues.map(inWords).join(' ') });
      return json(error instanceof OperationError ? 400 : 500, { error: messageOf(error) });
    }
  });
}
