import { request } from 'node:http';
import { localConsoleHost } from '../../cli/console-host';
import { listen } from '../../cli/serving';
import { sourceOf } from '../../console/server/same-source';
import { sdkConsoleHost } from '../../console/server/sdk-host';
import { serveConsole } from '../../console/server/server';
import { serveInTime } from '../support/app';
import { targetOf } from '../support/operate';

const write = (more = {}) => ({ type: 'db', action: 'set', input: { pk: 'p', sk: 's', ...more } });
const source = {
  config: { eventBus: 'default' },
  api: {
    read: [{ type: 'input', n: 'number' }],
    save: [{ type: 'input', n: 'number' }, write({ n: '$n' }), { type: 'emit', event: 'saved' }],
    hide: [{ type: 'input', pin: { type: 'string', secret: true } }, write({ pin: '$pin' })],
    long: [
      { type: 'input', rows: 'array' },
      { type: 'each', items: '$rows', steps: [write({ sk: '$item.sk' })] },
    ],
    nap: [{ type: 'each', items: [1, 2], concurrency: 2, steps: [{ type: 'wait', for: '1d' }] }],
  },
  events: { hear: [{ type: 'event-source', event: 'saved' }] },
};

const listeners = [];
afterAll(() => Promise.all(listeners.map((listener) => listener.close())));

async function start(config = {}) {
  const app = await serveInTime({ ...source, config: { ...source.config, ...config } });
  const host = localConsoleHost(app.local);
  const listener = await serveConsole({ host, diagnostics: () => [], onReload: () => undefined }, 0);
  listeners.push(listener);
  const ask = async (path, body = undefined) =>
    (await fetch(`${listener.url}/api/${path}`, body && { method: 'POST', body: JSON.stringify(body) })).json();
  const call = (action, input = {}, sub = 'ann') =>
    ask('call', { action, body: JSON.stringify(input), sub, groups: [], claims: {} });
  return { app, url: listener.url, ask, call };
}

test('a schedule is shown with its timezone', async () => {
  const { app, ask } = await start();
  const schedule = { type: 'schedule', cron: '0 9 * * ? *' };
  await app.load({
    ...source,
    api: {},
    events: { plain: [schedule], zoned: [{ ...schedule, timezone: 'Europe/Berlin' }] },
  });
  expect((await ask('app')).actions.map((action) => action.schedule)).toEqual([
    'cron(0 9 * * ? *)',
    'cron(0 9 * * ? *) in Europe/Berlin',
  ]);
});

test('other origins and hosts are refused, and the page may load nothing from elsewhere', async () => {
  const { url } = await start();
  const statusWith = (headers, path = '/api/runs') =>
    new Promise((resolve) => request(url + path, { headers }, (reply) => resolve(reply.resume().statusCode)).end());
  const foreign = [
    { host: 'rebound.example' },
    { origin: 'https://else.example' },
    { origin: 'http://127.0.0.1:1' },
    { origin: 'null' },
    { 'sec-fetch-site': 'same-site' },
  ];
  expect(await Promise.all([{}, { origin: url }, ...foreign].map((headers) => statusWith(headers)))).toEqual([
    200, 200, 403, 403, 403, 403, 403,
  ]);
  expect(
    await Promise.all(['/api/stop?id=a', '/api/constructor', '/api/runs?before=x'].map((path) => statusWith({}, path))),
  ).toEqual([404, 404, 400]);
  const page = await fetch(`${url}/..%2fpackage.json`);
  expect([await page.text(), page.headers.get('content-security-policy')]).toEqual([
    expect.stringMatching(/^<!doctype/),
    expect.stringMatching(/^default-src 'self'/),
  ]);
});

test('runs are paged, and filtered by action, status and caller', async () => {
  const { app, ask, call } = await start();
  for (let n = 0; n < 51; n++) await call('read', { n });
  await call('read', {}, 'bob');
  await call('save', { n: 1 }, 'bob');
  await app.advance(1);
  const first = await ask('runs?action=api.read&status=SUCCEEDED');
  const second = await ask(`runs?action=api.read&status=SUCCEEDED&before=${first.next}`);
  expect([new Set([...first.runs, ...second.runs].map(({ id }) => id)).size, second.next]).toEqual([51, undefined]);
  expect((await ask('runs?caller=bob')).runs).toMatchObject([
    { action: 'events.hear' },
    { action: 'api.save' },
    { action: 'api.read', error: { code: 'InvalidInput' } },
  ]);
});

test('a request for changes is answered when something happens', async () => {
  const { ask, call } = await start();
  const since = await ask('changes');
  const waiting = ask(`changes?since=${since}`);
  await call('read');
  expect(await waiting).not.toBe(since);
});

test('a run of a thousand items is a small answer, whose other items are fetched a few at a time', async () => {
  const { ask, call } = await start();
  const rows = Array.from({ length: 1000 }, (_, n) => ({ sk: `row ${n}`, text: 'x'.repeat(20) }));
  const { run: id } = await call('long', { rows });
  const run = await ask(`run?id=${id}`);
  expect(JSON.stringify(run).length).toBeLessThan(1_000_000);
  expect(run.folds).toMatchObject([{ total: 1000, folded: 999, next: '1-10' }]);
  const more = await ask(`run?id=${id}&item=${run.folds[0].next}`);
  expect([more.steps.length, more.steps[more.selected].iteration, more.folds[0].next]).toEqual([13, [1], '11-20']);
  const tally = await ask(`tally?id=${id}`);
  expect([tally.counts['2.1 db set'], tally.sample.length]).toEqual([1000, 4]);
  expect([await ask(`run?id=${id}&item=0-999`), await ask(`run?id=${id}&item=a`)]).toEqual([
    { error: expect.stringContaining('at most 100 items') },
    { error: expect.stringContaining('Give items such as') },
  ]);
});

test('the waits of every iteration can be skipped', async () => {
  const { app, ask, call } = await start();
  const { run: id } = await call('nap');
  await app.advance(1);
  await ask('skip', { id });
  await app.advance(1);
  expect([(await ask(`run?id=${id}`)).status, await ask('skip', { id })]).toEqual([
    'SUCCEEDED',
    { error: 'The run is in no wait step.' },
  ]);
});

test("a row's records are paged with their differences, and a change behind the journal's back shows", async () => {
  const { app, ask, call } = await start();
  for (let n = 1; n <= 52; n++) await call('save', { n });
  const first = await ask('row?pk=p&sk=s');
  const second = await ask(`row?pk=p&sk=s&before=${first.next}`);
  expect([first.problem, first.records.at(-1)]).toMatchObject([
    undefined,
    { seq: 3, actor: 'ann', isVerified: true, changes: [{ name: 'n', before: 2, after: 3 }] },
  ]);
  expect(second.records.map(({ seq }) => seq)).toEqual([2, 1]);
  app.put({ pk: { S: 'p' }, sk: { S: 's' }, n: { N: '0' } });
  expect((await ask('row?pk=p&sk=s')).problem).toMatch(/differs from record 52 in n/);
});

test.each([true, false])('a secret is in no answer (journal: %s)', async (journal) => {
  const { ask, call } = await start({ journal });
  const { run } = await call('hide', { pin: 'hunter2' });
  const answers = await Promise.all(['rows', 'row?pk=p&sk=s', 'runs', `run?id=${run}`].map((path) => ask(path)));
  expect(answers[0].rows).toEqual([{ pk: 'p', sk: 's', fields: {}, secret: ['pin'] }]);
  expect(JSON.stringify(answers)).not.toContain('hunter2');
});

test('rows are paged, and filtered by pk', async () => {
  const { app, ask } = await start();
  for (let n = 0; n < 51; n++) app.put({ pk: { S: 'many' }, sk: { S: `s${n}` } });
  app.put({ pk: { S: 'one' }, sk: { S: 's' }, bytes: { B: 'AQI=' } });
  const first = await ask('rows?pk=many');
  const second = await ask(`rows?pk=many&after=${encodeURIComponent(first.next)}`);
  expect([first.rows.length, second.rows.length, second.next]).toEqual([50, 1, undefined]);
  expect((await ask('rows?pk=one')).rows).toEqual([{ pk: 'one', sk: 's', fields: { bytes: 'AQI=' }, secret: [] }]);
});

const paid = { type: 'wait-for', source: 'bank', event: 'paid', match: { id: 1 }, timeout: '2d' };
const cancelOn = { type: 'cancel-on', source: 'bank', event: 'cancelled', match: { id: 1 } };
const hour = { type: 'wait', for: '1h' };

test.each([
  [
    'a wait from the state',
    [
      { type: 'add', span: '2d' },
      { type: 'wait', for: '$span' },
    ],
    'SUCCEEDED',
  ],
  ['a wait until a time', [{ type: 'wait', until: '{% $millis() + 172800000 %}' }], 'SUCCEEDED'],
  ['a wait that can be cancelled', [cancelOn, { type: 'wait', for: '2d' }], 'SUCCEEDED'],
  [
    'a wait-for in a loop',
    [{ type: 'each', items: [1, 2], concurrency: 2, steps: [{ ...paid, optional: true }] }],
    'SUCCEEDED',
  ],
  ['a wait-for in a child run', [{ type: 'each', rows: { pk: 'p' }, steps: [paid] }], 'FAILED'],
  ['a callback', [{ type: 'lambda', service: 'worker', input: { token: '$taskToken' }, callback: '2d' }], 'FAILED'],
  ['a lock', [{ type: 'lock', key: 'k', timeout: '2d', steps: [hour] }], 'FAILED'],
])('%s tells when it ends, and can be ended now', async (_, steps, status) => {
  const { app, ask, call } = await start();
  const services = { worker: { function: 'worker', local: () => ({}) } };
  const hold = [{ type: 'lock', key: 'k', timeout: '0s', steps: [hour] }];
  await app.load({ config: { ...source.config, services }, api: { ...source.api, hold, act: steps } });
  for (const action of ['save', 'hold']) await call(action, { n: 1 });
  const { run: id } = await call('act');
  await app.advance(1);
  const { started, waits } = await ask(`run?id=${id}`);
  expect((waits[0].until - started) / 86_400_000).toBeCloseTo(2, 3);
  await ask('skip', { id, state: waits[0].state });
  await app.advance(10_000);
  expect(await ask(`run?id=${id}`)).toMatchObject({ status, waits: [] });
});

test('each kind of schedule can be fired, and the event log hides what a private action hears', async () => {
  const { app, ask } = await start();
  const schedule = { type: 'schedule', cron: '0 9 1 1 ? *' };
  const hidden = [{ type: 'event-source', source: 'bank', event: 'pin' }, source.api.hide[0]];
  await app.load({
    ...source,
    events: { plain: [schedule], zoned: [{ ...schedule, timezone: 'Europe/Berlin' }], hidden },
  });
  for (const id of ['events.plain', 'events.zoned']) await ask('fire', { id });
  expect(await ask('fire', { id: 'api.read' })).toEqual({ error: 'api.read has no schedule.' });
  await ask('emit', { source: 'bank', event: 'pin', detail: '{"pin":"hunter2"}' });
  await app.advance(1);
  expect((await ask('runs?status=SUCCEEDED')).runs.map(({ action }) => action).sort()).toEqual([
    'events.hidden',
    'events.plain',
    'events.zoned',
  ]);
  const events = await ask('events');
  expect(events).toMatchObject([{ event: 'pin', started: [{ action: 'events.hidden' }] }]);
  expect(JSON.stringify(events)).not.toContain('hunter2');
});

test('through the SDK, pages of runs and of those that wrote a row have each run once', async () => {
  const { app, ask, call } = await start();
  const ids = [];
  for (let n = 0; n < 60; n++) ids.push((await call('save', { n })).run);
  await app.advance(1);
  const host = sdkConsoleHost(app.local.app, targetOf(app), { listen });
  const allOf = async (page, before = undefined) => {
    const { runs, next } = await page(before);
    return [...runs.map(({ id }) => id), ...(next ? await allOf(page, next) : [])];
  };
  const bySdk = await allOf((before) => host.listRuns({ action: 'api.save', before }, 25));
  expect(bySdk.sort()).toEqual(ids.toSorted());
  expect(await allOf((before) => ask(`runs?pk=p&sk=s${before ? `&before=${before}` : ''}`))).toEqual(ids.toReversed());
});

test('what a deployment fills in is no change of the source', () => {
  const definition = (Resource, Arguments) => ({ States: { call: { Resource, Arguments } } });
  const written = definition('arn:aws:states:::http:invoke', "{% f('${a}', 1, '${b}') %}");
  const deployed = (count) => definition('arn:aws-cn:states:::http:invoke', `{% f('arn:x', ${count}, 'arn:y') %}`);
  expect([sourceOf(deployed(1), written), sourceOf(deployed(2), written), sourceOf(deployed(1), undefined)]).toEqual([
    'same',
    'changed',
    'changed',
  ]);
});

test('an address with a wrong value says which', async () => {
  const { ask } = await start();
  expect(await ask('runs?status=nope&before=x')).toEqual({
    error:
      'The status must be one of RUNNING, SUCCEEDED, FAILED, TIMED_OUT, ABORTED, UNRESOLVED. The value of before must be a number.',
  });
  expect(await ask('row?pk=a')).toEqual({ error: 'The sk is missing, or is not of the right form.' });
});

test('a row that another program gave a field named __proto__ is shown', async () => {
  const { app, ask } = await start();
  app.put(JSON.parse('{"pk":{"S":"p"},"sk":{"S":"s"},"__proto__":{"S":"x"},"in":{"M":{"__proto__":{"N":"1"}}}}'));
  expect(JSON.stringify((await ask('rows')).rows[0].fields)).toContain('"__proto__":"x"');
  expect(await ask('row?pk=p&sk=s')).toMatchObject({ row: { pk: 'p' } });
});
