import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serveAccounts } from '../infra/accounts';
import { eventually, rise, riseDev, riseJson, serving } from '../support/cli';
import { folderWith } from '../support/folders';
import { SHOP } from './operating';
import { call, click, openConsole, page, region, shows } from './page';

const text = (app) => `module.exports = ${JSON.stringify(app, null, 2)}`;
let dir, server;
beforeEach(async () => {
  dir = folderWith({ 'rise.js': text(SHOP) });
  server = await riseDev(dir);
});
afterEach(() => server.stop());

const dialog = () => page.getByRole('dialog');
const listed = (...actions) =>
  eventually(async () => expect((await page.locator('tbody a').allInnerTexts()).sort()).toEqual(actions), 400);
async function search(fields) {
  await page.goto('/runs');
  for (const [name, value] of Object.entries(fields)) await page.locator(`[name=${name}]`).fill(value);
  await click('button', 'Search');
}
async function start(action, id, sub = 'ann') {
  const body = JSON.stringify({ action, body: JSON.stringify({ id }), sub, groups: [], claims: {} });
  return (await (await fetch(`${server.console}/api/call`, { method: 'POST', body })).json()).run;
}

/** The local engine stands in for the account's machines, tables and logs. */
async function openOnAws() {
  const account = '000000000000';
  const aws = await serveAccounts({ [`${account}/us-east-1`]: { stack: true } });
  const env = {
    ...{ HOME: dir, PATH: process.env.PATH, AWS_EC2_METADATA_DISABLED: 'true', AWS_REGION: 'us-east-1' },
    ...{ AWS_ACCESS_KEY_ID: account, AWS_SECRET_ACCESS_KEY: 'test', AWS_ENDPOINT_URL: aws.url },
    ...Object.fromEntries(
      ['DYNAMODB', 'SFN', 'CLOUDWATCH_LOGS'].map((name) => [`AWS_ENDPOINT_URL_${name}`, server.aws]),
    ),
  };
  const served = await serving(dir, ['console', '--aws'], { env });
  await openConsole(served.console);
  return served;
}

describe.each([
  ['rise dev', () => openConsole(server.console)],
  ['rise console --aws', openOnAws],
])('%s', (_, open) => {
  test('finds runs by id, caller and row, and shows a whole process, its waits and its rows', async () => {
    const run = await start('order', 'a');
    await open();
    await page.goto(`/runs/${run.slice(0, 8)}`);
    await shows(/Step 5 wait-for waits for the event paid with id "a", until .*, in 2 d/);
    await page.goto(`/runs/${await start('nap', '', 'bob')}`);
    await shows(/Step 1 wait waits until .*, in 3 h/);
    await start('pay', 'a', 'max');
    await eventually(async () => expect((await riseJson(dir, 'trace', run)).status).toBe('SUCCEEDED'), 20);

    await page.goto(`/runs/${run}`);
    await click('link', 'Whole process');
    await listed('api.order', 'api.pay', 'events.mail', 'events.total', 'internal.price');
    expect((await page.locator('.edge text').allTextContents()).sort()).toEqual(['called', 'caused', 'caused', 'woke']);
    const siblings = await page.locator('tr:has-text("events.") .mono').allInnerTexts();
    expect(new Set(siblings).size).toBe(2);

    await search({ id: siblings[0].slice(0, 6) });
    await listed('events.mail', 'events.total');
    await search({ id: await page.locator('tr:has-text("events.mail") .mono').innerText() });
    await listed('events.mail');
    await search({ caller: 'max' });
    await listed('api.pay');
    await search({ pk: 'orders', sk: 'a' });
    await listed('api.order');

    await page.goto('/data');
    await shows(/pk\s+sk\s+ship\s+cents\s+orders\s+a\s+\{"to":"Oslo","by":"post"\}\s+250/);
    await click('link', /^a$/);
    await shows(/verified[^]*ship\.to "Rome" → "Oslo"/);
  });

  test('asks before it stops a run, and offers the undo then or later', async () => {
    const [first, second] = [await start('order', 'a'), await start('order', 'b')];
    const isAws = await open();
    await page.goto(`/runs/${first}`);
    await click('button', 'Stop');
    await click('button', 'Cancel');
    expect((await riseJson(dir, 'trace', first)).status).toBe('RUNNING');
    await click('button', 'Stop');
    await click('button', 'Stop and undo');
    await shows('Undoes');

    await page.goto(`/runs/${second}`);
    await click('button', 'Stop');
    await click('button', 'Stop without undo');
    await click('button', /^Undo$/);
    if (isAws) await click('button', 'Undo', dialog());
    await shows('Undoes');
    await eventually(async () => {
      await page.goto('/data');
      await page.locator('.list').waitFor();
      expect(await page.locator('td', { hasText: 'undone' }).count()).toBe(2);
    }, 20);
  });

  test('offers to start over where a retry is refused', async () => {
    const run = await start('order', 'bad');
    await start('pay', 'bad');
    await eventually(async () => expect((await riseJson(dir, 'trace', run)).status).toBe('FAILED'), 20);
    const isAws = await open();
    await page.goto(`/runs/${run}`);
    for (const button of ['Retry', 'Retry from the start']) {
      await click('button', button);
      if (isAws) await click('button', button, dialog());
    }
    await eventually(() => expect(page.url()).toContain('/runs/retry-'));
  });
});

test('on AWS it names the account, asks before a retry, acts as nobody, and tells of a changed source', async () => {
  const run = await start('order', 'a');
  const pay = await start('pay', 'other');
  await eventually(async () => expect(await riseJson(dir, 'runs', '--failed')).toHaveLength(1), 20);
  const changed = { ...SHOP, events: { ...SHOP.events, total: SHOP.events.mail } };
  writeFileSync(join(dir, 'rise.js'), text(changed));
  await server.said(/Reloaded/);
  const served = await openOnAws();

  await page.goto(`/runs/${run}`);
  await shows('AWS account 000000000000 · us-east-1 · stage dev', page.locator('.bar'));
  await shows('waits for');
  expect(await page.locator('main').innerText()).not.toMatch(/has changed|Time it out|Send the event/);
  await click('link', 'events.total');
  await shows(/has changed since this run/);
  await click('button', 'Retry');
  await shows('This changes the stage dev in the AWS account 000000000000', dialog());
  await page.keyboard.press('Escape');
  expect(await riseJson(dir, 'runs', '--action', 'total')).toHaveLength(1);
  await page.goto(`/runs/${pay}`);
  await shows(/The source may have changed[^]*2 emit/);

  for (const path of ['/actions/api.pay', '/actions/events.nightly', '/events']) {
    await page.goto(path);
    await page.locator('.node').first().waitFor();
    expect(await page.getByRole('button', { name: /Call|Send|Fire/ }).count()).toBe(0);
  }
  const commands = {
    call: { action: 'pay', body: '{}', sub: 'ann', groups: [], claims: {} },
    emit: { source: 's', event: 'e', detail: '{}' },
    skip: { id: run },
    fire: { id: 'events.nightly' },
  };
  for (const [name, body] of Object.entries(commands)) {
    const reply = await fetch(`${served.console}/api/${name}`, { method: 'POST', body: JSON.stringify(body) });
    expect(await reply.json()).toEqual({ error: 'Only the console of rise dev can do this.' });
  }
});

test('locally a wait is timed out, a schedule is fired, and the log has each event with its runs', async () => {
  await openConsole(server.console);
  await call('order', { 'id string': '<b>a' });
  await click('button', 'Time it out');
  await shows(/failed[^]*at 5 wait-for/);
  await page.goto('/actions/events.nightly');
  await click('button', 'Fire it now');
  await listed('events.nightly');
  await page.goto('/events');
  await shows(/ordered[^]*\{"id":"<b>a"\}[^]*events\.mail\s+events\.total/, region('Event log'));
  await click('link', 'events.total', region('Event log'));
  await shows('Caused by');
});

test('a graph shows the condition of an if, zooms, and fits', async () => {
  await openConsole(server.console);
  await page.setViewportSize({ width: 1400, height: 500 });
  await page.goto('/actions/api.order');
  await page.locator('.note', { hasText: "$id = 'bad'" }).waitFor();
  const overflow = () =>
    page
      .locator('.diagram')
      .evaluate((box) => [box.scrollWidth > box.clientWidth, box.scrollHeight > box.clientHeight]);
  expect(await overflow()).toEqual([false, true]);
  for (let times = 0; times < 4; times++) await click('button', 'Zoom in');
  expect(await overflow()).toEqual([true, true]);
  await click('button', 'Fit');
  expect(await overflow()).toEqual([false, false]);
});

test('the runs that need attention are those that nobody has dealt with', async () => {
  await start('order', 'a');
  await start('order', 7);
  await openConsole(server.console);
  await page.goto('/runs');
  await page.getByLabel('Status').selectOption('needs attention');
  await listed('events.total');
  await click('link', 'events.total');
  await click('button', 'Give up');
  await page.getByRole('button', { name: 'Give up' }).waitFor({ state: 'detached' });
  await page.goto('/runs?status=UNRESOLVED');
  await shows('No run fits');
});

test("with traces: 'failures', a run shows its failed step and what the service said", async () => {
  const charge = "[{ type: 'add', n: 1 }, { type: 'http', service: 'pay', method: 'POST' }]";
  const pay = "{ url: 'https://pay.example', local: () => ({ status: 500, body: 'Ledger is down' }) }";
  const config = `{ name: 'app', traces: 'failures', services: { pay: ${pay} } }`;
  writeFileSync(join(dir, 'rise.js'), `module.exports = { config: ${config}, api: { charge: ${charge} } }`);
  await server.said(/Reloaded/);
  const run = await start('charge');
  await openOnAws();
  await page.goto(`/runs/${run}`);
  await shows(/Upstream at 2 http[^]*Calls that failed\s+States.Http.StatusCode.500 .*Ledger is down/);
  expect((await rise(dir, 'trace', run)).stdout).toMatch(/2 http .* failed[^]*! States.Http.StatusCode.500 .*Ledger/);
});
